"""`--lattice FILE`, and the options that say how to read it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import click

from pcfg_tui.answers.lattices import open_lattice
from pcfg_tui.commands.options import Callback, file_option, stack
from pcfg_tui.engine import NamedLattice, RuleSet

_AMOUNT = click.FloatRange(0)
_SETTINGS = (
    "lattice_format",
    "symbols",
    "acoustic_scale",
    "lm_scale",
    "word_penalty",
    "beam",
    "utterance",
)


@dataclass(frozen=True)
class LatticeRequest:
    path: str
    settings: dict[str, Any]

    def open(self, rules: RuleSet, encoding: str | None) -> NamedLattice:
        settings: dict[str, Any] = dict(self.settings, encoding=encoding)
        return open_lattice(self.path, rules, form=settings.pop("lattice_format"), **settings)


def _gather(function: Callback) -> Callback:
    @functools.wraps(function)
    def gathered(lattice: str | None, **values: Any) -> Any:
        settings = {name: values.pop(name) for name in _SETTINGS}
        if lattice is not None:
            return function(**values, lattice=LatticeRequest(lattice, settings))
        for name, value in settings.items():
            if value is not None:
                raise click.UsageError(f"--{name.replace('_', '-')} needs --lattice")
        return function(**values, lattice=None)

    return gathered


lattice_options = stack(
    file_option("--lattice", help="A word lattice: HTK SLF or OpenFst text."),
    click.option(
        "--lattice-format",
        type=click.Choice(["slf", "acceptor", "transducer"]),
        help="The lattice's format, if it is not recognised.",
    ),
    file_option("--symbols", help="An OpenFst lattice's symbol table."),
    click.option("--utterance", metavar="NAME", help="Which of the lattices in a Kaldi file."),
    click.option(
        "--acoustic-scale", metavar="X", type=_AMOUNT, help="Scale the lattice's acoustic scores."
    ),
    click.option(
        "--lm-scale", metavar="X", type=_AMOUNT, help="Scale the lattice's language model scores."
    ),
    click.option(
        "--word-penalty", metavar="X", type=float, help="Add X to each lattice word's log weight."
    ),
    click.option(
        "--beam",
        metavar="B",
        type=_AMOUNT,
        help="Keep only arcs on a path within B of the lattice's best log weight.",
    ),
    _gather,
)
"""Gives the command `lattice: LatticeRequest | None`."""
