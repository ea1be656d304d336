"""Trees chosen by the posteriors of their parts, rather than by their best derivation."""
