"""Engine results as tables, shared by the library, the commands and the screens."""
