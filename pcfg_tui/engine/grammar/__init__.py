"""Grammars and trees as the user means them, before anything is compiled."""
