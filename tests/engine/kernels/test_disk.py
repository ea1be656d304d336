"""A damaged cache of kernels, or one that cannot be written, costs a compilation and no more."""

import numba
import pytest

from pcfg_tui.engine.kernels import disk


def double(x):
    return 2 * x


def flip(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the kernel as a new process would, and says whether it came from the disk."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def run():
        disk.keep_on_disk(kernel := numba.njit(double))
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-30]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data[:100]),
        ("*.nbc", flip),
    ],
)
def test_a_damaged_file_is_made_again(run, tmp_path, files, damage):
    assert (run(), run()) == (False, True)
    [path] = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert (run(), run()) == (False, True)


def test_a_full_disk(run, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", refuse)
    assert (run(), run()) == (False, False)


@pytest.mark.parametrize("name", ["kernels/rings.py", "kernels/native.py", "base/arrays.py"])
def test_every_source_is_in_the_key(tmp_path, monkeypatch, name):
    for path in map(tmp_path.joinpath, (name, "kernels/inside.py", "base/arrays.py")):
        path.parent.mkdir(exist_ok=True)
        path.write_text("old")
    monkeypatch.setattr(disk, "files", lambda _: tmp_path)
    before = disk.source_digest()
    (tmp_path / name).write_text("new")
    assert disk.source_digest() != before
