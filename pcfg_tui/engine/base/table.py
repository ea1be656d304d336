"""The one table type for screen, terminal and file, and a list that can say it is cut off."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

from pcfg_tui.engine.base.display import shown_in_notebook

Cell: TypeAlias = str | int | float | None
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Table:
    """An answer. `notes` say what a reader must know: a chosen default, or a cut-off."""

    columns: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    notes: tuple[str, ...] = ()
    figures: Mapping[str, Callable[[], str]] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )
    """What draws the answer, by the name of a format such as `svg`."""

    _repr_mimebundle_ = shown_in_notebook

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each row as a dictionary by column name."""
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def column(self, name: str) -> list[Any]:
        if name not in self.columns:
            raise KeyError(f"no column {name!r}; the columns are {', '.join(self.columns)}")
        index = self.columns.index(name)
        return [row[index] for row in self.rows]


@dataclass(frozen=True)
class Listing(Generic[T_co]):
    """Items, with notes that say so if the list is cut off or not proven."""

    items: Sequence[T_co]
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[T_co]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)
