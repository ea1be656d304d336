"""Exact inference on probabilistic context-free grammars."""
