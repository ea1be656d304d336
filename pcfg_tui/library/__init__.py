"""The public library. Import it as `pcfg_tui`."""
