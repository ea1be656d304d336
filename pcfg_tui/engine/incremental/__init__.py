"""Beliefs word by word: the entropy and the partial analyses of every prefix."""
