"""A query's name and options, declared on the function that makes its table.

The function's docstring is the query's help. The command follows from these; the library and the
screens call the function.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

from pcfg_tui.engine import DECODERS, FOLD_METHODS, Table

F = TypeVar("F", bound=Callable[..., Table])


class Option(NamedTuple):
    """`kind` is what it takes: one text, several, a count from `least`, a chance (below 1),
    a probability, a positive number, nothing, or a choice."""

    flag: str
    metavar: str | None
    help: str
    kind: (
        Literal["text", "texts", "count", "chance", "probability", "weight", "switch"]
        | tuple[str, ...]
    ) = "count"
    default: float | str | None = None
    least: int = 1
    required: bool = False


class Query(NamedTuple):
    """`options` are by the function's keyword. Its first parameters say what it is asked of."""

    name: str
    table: Callable[..., Table]
    options: dict[str, Option]


QUERIES: dict[str, Query] = {}

VARIABLES = Option(
    "--variable",
    "V",
    "N[i,j,k], P[i,j,k], source[t] or an outside variable. May be repeated.",
    "texts",
)
ALSO = Option(
    "--also",
    "PATTERN",
    "A further sentence that shares the outside variables. May be repeated.",
    "texts",
)
DECODE = Option(
    "--decode",
    None,
    "Choose trees by best derivation, most expected correct brackets, or max-rule."
    " The default is the grammar's %decode, or else derivation.",
    DECODERS,
)
PRUNE = Option(
    "--prune",
    None,
    "Parse a grammar with substates coarse-to-fine: several times faster, but approximate.",
    "switch",
)
FOLD_METHOD = Option(
    "--method",
    None,
    "Fold by the best tree, or by maximum expected accuracy."
    " The default is the grammar's %fold, or else tree.",
    FOLD_METHODS,
)
GAMMA = Option(
    "--gamma",
    "G",
    "For accuracy: more gives more pairs. The default is the grammar's %gamma, or else 1.",
    "weight",
)


def query(name: str, **options: Option) -> Callable[[F], F]:
    def declare(table: F) -> F:
        QUERIES[name] = Query(name, table, options)
        return table

    return declare
