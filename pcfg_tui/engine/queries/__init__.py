"""Answers read from charts."""
