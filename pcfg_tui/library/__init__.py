"""The public library. Import it as `pcfg_tui`."""

from pcfg_tui.engine.errors import InputError, LimitError, NoAnswerError, PcfgError
from pcfg_tui.engine.table import Table
from pcfg_tui.engine.tree import Tree
from pcfg_tui.library.beliefs import Beliefs
from pcfg_tui.library.files import check, export, induce, load, load_case, loads
from pcfg_tui.library.grammar import Grammar, TrainingStep
from pcfg_tui.library.network import Network

__all__ = [
    "Beliefs",
    "Grammar",
    "InputError",
    "LimitError",
    "Network",
    "NoAnswerError",
    "PcfgError",
    "Table",
    "TrainingStep",
    "Tree",
    "check",
    "export",
    "induce",
    "load",
    "load_case",
    "loads",
]
