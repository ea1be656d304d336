"""Regenerates the README's picture: python docs/screenshot.py"""

from __future__ import annotations

import asyncio
import os
import re
import tempfile
from pathlib import Path

from pcfg_tui.screens.application import Application
from pcfg_tui.workspace.examples import EXAMPLES


async def picture() -> str:
    """The example of the telescope, as it opens."""
    application = Application(next(e for e in EXAMPLES if "telescope" in e.idea).open())
    async with application.run_test(size=(104, 24)) as pilot:

        async def settle() -> None:
            await application.bench.ready.wait()
            await pilot.pause(0.1)
            while not application.jobs.idle:
                await pilot.pause(0.1)

        await settle()
        await pilot.press("escape")
        await settle()
        return application.export_screenshot(title="pcfg-tui", simplify=True)


def self_contained(svg: str) -> str:
    """Without the web font that Rich links to, and with the same names at every run."""
    svg = re.sub(r"@font-face\s*\{.*?\}|<!--.*?-->", "", svg, flags=re.DOTALL)
    svg = svg.replace("Fira Code", "DejaVu Sans Mono, Menlo, Consolas")
    svg = svg.replace("font-size: 20px", "font-size: 20.264px")  # one cell of that font
    svg = svg.replace("<text ", '<text xml:space="preserve" ')
    return re.sub(r"\n\s*\n", "\n", re.sub(r"terminal-\d+", "terminal", svg))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as state:
        os.environ["PCFG_TUI_STATE"] = state
        os.environ.pop("NO_COLOR", None)
        text = self_contained(asyncio.run(picture()))
    Path(__file__).with_suffix(".svg").write_text(text, encoding="utf-8")
