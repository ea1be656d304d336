"""The public library. Import it as `pcfg_tui`."""

from pcfg_tui.formats import notebook as notebook  # It teaches tables and trees to draw themselves.
