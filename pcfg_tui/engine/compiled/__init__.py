"""A grammar as arrays: the rule automaton, its weights by context, and unary chains."""
