"""The simulated corrector at the keyboard of the real application, which counts its keys.

It selects words by their letters, and never by the arrows or `d`, which often take fewer keys.
"""

from __future__ import annotations

import asyncio
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

from textual import events

import pcfg_tui
from benchmarks.corrector import Correction, right_trees, widest_mistake
from benchmarks.measure import row
from pcfg_tui.engine import Tree
from pcfg_tui.screens.application import Application
from pcfg_tui.screens.network import NetworkPage
from pcfg_tui.workspace.opening import open_corrections, open_grammar

_MOST_STEPS = 200


class _Typist:
    def __init__(self, app: Application) -> None:
        self.app, self.keys, self.corrections = app, 0, 0

    @property
    def page(self) -> NetworkPage:
        page = self.app.bench.page
        assert isinstance(page, NetworkPage)
        return page

    async def press(self, *keys: str) -> None:
        for key in keys:
            self.keys += 1
            character = key if len(key) == 1 else " " if key == "space" else None
            await self.app.on_event(events.Key(key, character))

    async def tree(self) -> Tree:
        while self.page.is_behind:
            await asyncio.sleep(0.01)
        drawn = self.page.constituents.spans
        assert drawn is not None
        assert drawn.tree is not None
        return drawn.tree

    async def correct(self, right: Tree) -> None:
        for _ in range(_MOST_STEPS):
            if (tree := await self.tree()) == right:
                return
            self.corrections += 1
            await self._select(mistake := widest_mistake(tree, right))
            await (self._label(mistake) if mistake.labels else self.press("x"))
        raise SystemExit(f"the keys did not reach {right}")

    async def _select(self, mistake: Correction) -> None:
        pane, at = self.page.constituents, mistake.at
        if pane.selected == at:
            return
        await self.press("space")
        letters = {position: letter for letter, position in pane.letters.items()}
        await self.press(letters[at.start], letters[at.end])
        levels = {b.at: b.level for b in (pane.spans.brackets if pane.spans else ())}
        for _ in range(len(levels) if at in levels else 0):
            if pane.selected != at:
                await self.press("down" if levels[pane.selected] <= levels[at] else "up")

    async def _label(self, mistake: Correction) -> None:
        """Type the fewest letters for which the right label is offered first."""
        suggest, text = self.page.constituents.label_prompt().suggest, ""
        assert suggest is not None
        has_node = self.page.constituents.bracket is not None
        for label in mistake.labels:
            text += " " if text else "+" * (mistake.adds and has_node)
            begun = (label[:n] for n in range(len(mistake.labels) > 1, len(label) + 1))
            text += next((b for b in begun if suggest(text + b)[1][:1] == [label]), label + "!")
        await self.press("t", *(c.replace(" ", "space") for c in text), "enter")
        for _ in mistake.labels:
            await self.press(*["enter"] * self.page.messenger.is_asking)  # A new label


async def _typed(name: str, trees: Sequence[Tree], folder: Path) -> _Typist:
    sentences, output = folder / "words.conllu", folder / "trees.mrg"
    rows = ([f"{n}\t{word}" + "\t_" * 8 for n, word in enumerate(t.words, 1)] for t in trees)
    sentences.write_text("".join("\n".join(lines) + "\n\n" for lines in rows), "utf-8")
    workspace = open_corrections(open_grammar(name), sentences, output)
    app = Application(workspace)
    typist = _Typist(app)
    try:
        async with app.run_test(size=(140, 40)):
            await app.bench.ready.wait()
            for tree in trees:
                await typist.correct(tree)
                await typist.press("a")
                typist.keys -= 1
    finally:
        app.close()
    if output.read_text("utf-8") != "".join(f"{tree}\n" for tree in trees):
        raise SystemExit("the file does not hold the right trees")
    return typist


def keys(name: str, path: Path, count: int = 20) -> Iterator[object]:
    """The first sentences that have a letter for each word."""
    trees = [t for t in right_trees(pcfg_tui.load(name), path, None) if len(t.words) <= 62][:count]
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, PCFG_TUI_STATE=folder),
    ):
        typist = asyncio.run(_typed(name, trees, Path(folder)))
    work = f"Keys in the application, {len(trees)} trees of {path.name}"
    ratio = f"{typist.keys / max(typist.corrections, 1):.1f}"
    yield row(work, "corrections", f"{typist.keys:,}", f"{typist.corrections:,}", ratio)
