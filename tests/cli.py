"""Runs the command in this process, as a user would type it."""

import contextlib
import io
import json
import shlex
from typing import NamedTuple
from unittest import mock

from pcfg_tui.commands.main import run


class Result(NamedTuple):
    status: int
    out: str
    err: str


def call(line, stdin=""):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode()), "utf-8")),
    ):
        status = run(shlex.split(line))
    out.flush()
    return Result(status, out.buffer.getvalue().decode(), err.getvalue())


def rows(line, stdin=""):
    """The rows of a command that must succeed."""
    result = call(f"{line} --format json", stdin)
    assert result.status == 0, result.err
    return json.loads(result.out)


def column(line, name, stdin=""):
    return [row[name] for row in rows(line, stdin)]


def mapping(line, key, value="probability", stdin=""):
    return {row[key]: row[value] for row in rows(line, stdin)}
