"""Exact inference on probabilistic context-free grammars.

    >>> import pcfg_tui
    >>> beliefs = pcfg_tui.load("charniak").given("swat flies _ ants")
    >>> round(beliefs.belief("N[3,1,1]")["like"], 4)
    0.8547

Everything outside `__all__` is internal.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pcfg_tui.library import (
        Beliefs,
        Grammar,
        InputError,
        LimitError,
        Network,
        NoAnswerError,
        PcfgError,
        Table,
        TrainingStep,
        Tree,
        check,
        export,
        induce,
        load,
        load_case,
        loads,
    )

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

if not TYPE_CHECKING:
    # The command imports this package too, and should not pay for the library.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from pcfg_tui import library

        return getattr(library, name)

    def __dir__() -> list[str]:
        return __all__
