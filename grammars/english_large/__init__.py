"""The build of `english-large`. See `__main__`."""
