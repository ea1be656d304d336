"""The examples in the manual run as printed."""

import doctest
import re
from pathlib import Path

import pytest

from tests.cli import call

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLE = re.compile(r"^\$ pcfg-tui ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)


def examples(page):
    return EXAMPLE.findall((DOCS / page).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        pytest.param(*e, id=e[0][:40])
        for page in (
            "commands.md",
            "evidence.md",
            "noise.md",
            "writing.md",
            "timeline.md",
            "rna.md",
            "features.md",
            "../README.md",
        )
        for e in examples(page)
    ],
)
def test_commands(line, shown, monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    _, out, err = call(line.replace("\\\n", ""))
    assert err + out == shown


@pytest.mark.parametrize("page", ["library.md", "latent.md", "../README.md"])
def test_the_library(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8").replace("```", "")
    session = doctest.DocTestParser().get_doctest(text, {}, page, None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert (failed, attempted > 0) == (0, True)
