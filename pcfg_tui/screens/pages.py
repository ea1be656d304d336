"""The screens of the workbench. Each is imported and mounted when it is first shown."""

from __future__ import annotations

from importlib import import_module
from typing import NamedTuple

from pcfg_tui.screens.page import Page
from pcfg_tui.workspace.preload import require_engine


class Tab(NamedTuple):
    name: str
    keys: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.name.capitalize()


PAGES = (
    Tab("grammar", ("f2", "ctrl+g", "1")),
    Tab("chart", ("f3", "ctrl+r", "2")),
    Tab("network", ("f4", "ctrl+n", "3")),
    Tab("evidence", ("f5", "ctrl+f", "4")),
    Tab("trees", ("f8", "ctrl+t", "5")),
    Tab("timeline", ("f10", "8")),
    Tab("fold", ("f11", "f7", "9")),
    Tab("learn", ("f12", "7", "0")),
)
"""The first and the last key of each rise from tab to tab. Keys between them are older ones."""


def page_class(name: str) -> type[Page]:
    require_engine()
    found: type[Page] = getattr(import_module(f"pcfg_tui.screens.{name}"), f"{name.title()}Page")
    return found
