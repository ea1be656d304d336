"""The table of `substates`."""

from __future__ import annotations

from pcfg_tui import engine
from pcfg_tui.answers.given import check_count
from pcfg_tui.answers.numbers import tabulate
from pcfg_tui.answers.query import Option, query
from pcfg_tui.engine import Table


@query("substates", top=Option("--top", "K", "The number of words for each.", default=5))
def substates_table(model: engine.Model, top: int = 5) -> Table:
    """Each symbol with its label, its share of it, and typical words.

    The words are those that it most often begins with.
    """
    check_count("top", top)
    found = engine.substates(model, top)
    rows = [(symbol, label, share, " ".join(words)) for symbol, label, share, words in found]
    return tabulate(("symbol", "label", "share", "words"), rows, found.notes)
