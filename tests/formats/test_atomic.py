import errno
import gzip
import os

import pytest

from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.formats.atomic import write_atomic


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised):
    def parts():
        yield "new"
        raise fault

    (tmp_path / "file").write_text("old")
    with pytest.raises(raised):
        write_atomic(tmp_path / "file", parts())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes as on Unix")
def test_a_link_and_the_permissions_stay(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(0o600)
    link.symlink_to(file)
    write_atomic(link, "né")
    assert link.is_symlink()
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == ("né".encode(), 0o600)


def test_a_gz_name_is_compressed(tmp_path):
    write_atomic(tmp_path / "g.gz", ["a", "b"])
    assert gzip.decompress((tmp_path / "g.gz").read_bytes()) == b"ab"


@pytest.mark.parametrize("name", ["missing/file", "."])
def test_a_place_that_cannot_be_written(tmp_path, name):
    with pytest.raises(InputError, match="cannot write it"):
        write_atomic(tmp_path / name, "text")


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_stream_that_the_shell_opened_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as stream:
        write_atomic(f"/dev/fd/{stream.fileno()}", "new")
    assert (tmp_path / "log").read_text() == "old new"
