"""The wheel and the sdist carry the notices that the bundled grammars' sources require."""

import tarfile
import zipfile
from pathlib import Path

import pytest

from pcfg_tui.formats.grammars import bundled

ROOT = Path(__file__).parents[1]
NOTICES = (ROOT / "grammars" / "NOTICES.txt").read_text("utf-8")
_MIT = ("this permission notice shall be included in all", "OTHER DEALINGS IN THE SOFTWARE.")


@pytest.mark.parametrize(
    ("grammar", "source", "parts"),
    [
        ("rna", "TORNADO", ("2012-2020 Elena Rivas", "3. Neither the name", "OF SUCH DAMAGE.")),
        ("english-fine", "LemmInflect", ("Copyright (C) 2019 Brad Jascob", *_MIT)),
        ("english-fine", "pyspellchecker", ("Copyright (c) 2018-2021 Tyler Barrus", *_MIT)),
        ("english-large", "LemmInflect", _MIT),
        ("english-large", "many sources", ("Wikinews", "2011 by Princeton University", *_MIT)),
        ("english", "the GUM corpus", ("CC BY 4.0", "a parser's output")),
    ],
)
def test_each_source_has_its_notice(grammar, source, parts):
    _, *sections = (" ".join(section.split()) for section in NOTICES.split("=" * 79))
    notices = dict(zip(sections[::2], sections[1::2], strict=True))
    [heading] = [heading for heading in notices if f"from {source}" in heading]
    assert bundled()[grammar].name in heading
    assert [part for part in parts if part not in notices[heading]] == []


def test_both_distributions_hold_the_notices(tmp_path, monkeypatch):
    backend = pytest.importorskip("hatchling.build")
    monkeypatch.chdir(ROOT)
    with zipfile.ZipFile(tmp_path / backend.build_wheel(str(tmp_path))) as wheel:
        assert wheel.read("pcfg_tui/grammars/NOTICES.txt").decode() == NOTICES
    name = backend.build_sdist(str(tmp_path))
    with tarfile.open(tmp_path / name) as sdist:
        member = sdist.extractfile(f"{name.removesuffix('.tar.gz')}/grammars/NOTICES.txt")
        assert member.read().decode() == NOTICES
