"""The frame of every picture that is written as SVG."""

from __future__ import annotations

from collections.abc import Iterable


def picture(
    width: float, height: float, shapes: Iterable[str], font_size: int, anchor: str = "middle"
) -> str:
    """On white, in a monospaced font."""
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="monospace" font-size="{font_size}" '
        f'text-anchor="{anchor}">'
    )
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return "\n".join([opening, paper, *shapes, "</svg>\n"])
