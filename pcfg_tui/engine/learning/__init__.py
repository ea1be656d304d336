"""Grammars from data: treebank counts, inside-outside EM, and evaluation."""
