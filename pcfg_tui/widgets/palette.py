"""The roles that text can have, and their styles in the current theme."""

from __future__ import annotations

from functools import cache
from typing import Any

from rich.style import Style
from textual.app import App
from textual.color import Color

HEAT_STEPS = 5


class Palette:
    def __init__(self, colours: dict[str, str], grey: bool) -> None:
        ground = Color.parse(colours["background"])

        def colour(name: str, strength: float = 1.0) -> Color:
            mixed = ground.blend(ground + Color.parse(colours[name]), strength)
            return mixed.monochrome if grey else mixed

        def ink(name: str, strength: float = 1.0, **flags: Any) -> Style:
            name = "foreground" if grey and name.startswith("text-") else name
            return Style(color=colour(name, strength).rich_color, **flags)

        def paper(name: str, strength: float) -> Style:
            return Style(bgcolor=colour(name, strength).rich_color)

        self._roles = {
            "": ink("foreground") + paper("background", 1.0),
            "strong": Style(bold=True),
            "underline": Style(underline=True),
            "muted": ink("foreground", 0.68),
            "dim": ink("foreground", 0.5, bold=False),
            "frame": ink("foreground", 0.35),
            "focus": ink("text-primary"),
            "bar": ink("primary"),
            "symbol": ink("text-primary"),
            "word": ink("text-success"),
            "key": ink("text-accent", bold=True),
            "found": ink("text-accent", bold=True),
            "up": ink("text-success"),
            "down": ink("text-error"),
            "info": ink("text-primary"),
            "warning": ink("text-warning"),
            "error": ink("text-error"),
            "strip": paper("foreground", 0.09),
            "cursor": paper("primary", 0.42) + ink("foreground", bold=True),
            "resting": paper("foreground", 0.14),
            "parent": paper("accent", 0.2),
            "child": paper("success", 0.2),
        }
        for step in range(HEAT_STEPS):
            self._roles[f"heat{step}"] = paper("accent", 0.05 + 0.09 * step)
        self.style = cache(self._style)

    def _style(self, roles: str) -> Style:
        """The style of several roles. A later one wins."""
        return Style.chain(*(self._roles[role] for role in ["", *roles.split()]))

    def ink(self, role: str) -> Style:
        """One role's style without the background, for text that a Textual widget paints."""
        return self._roles[role]


_palettes: dict[tuple[str, bool], Palette] = {}


def palette_of(app: App[Any]) -> Palette:
    """Under NO_COLOR all is grey, as in Textual's own widgets."""
    if (key := (app.theme, app.no_color)) not in _palettes:
        _palettes[key] = Palette(app.current_theme.to_color_system().generate(), app.no_color)
    return _palettes[key]
