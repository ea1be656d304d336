"""The mathematics: no screens and no files. Internal, like all outside `pcfg_tui.__all__`."""
