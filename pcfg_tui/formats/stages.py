"""The finished stages of a long run, kept in a folder so that a stopped run can go on."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pcfg_tui.engine import InputError, Tree, with_words
from pcfg_tui.formats.atomic import check_writable, write_atomic, writing
from pcfg_tui.formats.treebank import read_treebank


class StageFolder:
    """Sets of arrays as `.npz` files, and trees as `.mrg`. A damaged file counts as missing."""

    def __init__(self, folder: Path) -> None:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / "stage.npz")
        self._folder = folder

    def load(self, name: str) -> Mapping[str, Any] | None:
        import numpy as np

        try:
            with np.load(self._folder / f"{name}.npz", allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def save(self, name: str, arrays: Mapping[str, Any]) -> None:
        import numpy as np

        np.savez(data := io.BytesIO(), **arrays)
        write_atomic(self._folder / f"{name}.npz", data.getvalue())

    def load_trees(self, name: str, sentences: Sequence[Sequence[str]]) -> list[Tree] | None:
        """The trees of these sentences. Brackets change some words, so they get their own back."""
        try:
            trees = read_treebank([self._folder / f"{name}.mrg"], notation="as-written").items
        except InputError:
            return None
        if [len(tree.words) for tree in trees] != list(map(len, sentences)):
            return None
        return list(map(with_words, trees, sentences))

    def save_trees(self, name: str, trees: Sequence[Tree]) -> None:
        write_atomic(self._folder / f"{name}.mrg", (f"{tree}\n" for tree in trees))
