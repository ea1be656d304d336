"""The best trees and samples, as a list."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.lattices import as_spoken
from pcfg_tui.answers.numbers import plain
from pcfg_tui.answers.search import UNPROVEN, printed
from pcfg_tui.engine import Tree
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.sheets import Column, Row, Sheet


class ListedTree(NamedTuple):
    """`tree` is in the grammar's symbols, and `printed` in the treebank's labels."""

    name: str
    tree: Tree
    printed: Tree


def _found(answer: Answer, name: str, tree: Tree) -> ListedTree:
    if (lattice := answer.inference.evidence.lattice) is not None:
        tree = as_spoken(tree, lattice)
    return ListedTree(name, tree, printed(answer.inference.model, tree))


def best(answer: Answer, count: int, look_ahead: bool = True) -> Sheet:
    """The `count` best trees: each one's own probability, and its probability given e."""
    parses = list(islice(engine.best_trees(answer.inference), count + look_ahead))
    rows = []
    for rank, parse in enumerate(parses[:count], 1):
        found = _found(answer, f"Tree {rank}", parse.tree)
        posterior = math.exp(min(parse.log_score - answer.log_joint, 0.0))
        log = parse.log_probability
        rows.append(Row((rank, plain(log), log, posterior, str(found.printed)), found))
    columns = (
        Column("rank", "number"),
        Column("probability", "tiny"),
        Column("log_probability", "hidden"),
        Column("given e", "bar"),
        Column("tree", "hidden"),
    )
    notes: tuple[str, ...] = () if all(parse.proven for parse in parses) else (UNPROVEN,)
    if len(parses) > count:
        notes += ("More follow the last.",)
    return Sheet(columns, rows, notes, header=True)


def samples(answer: Answer, count: int, seed: int) -> Sheet:
    rows = []
    for number, tree in enumerate(engine.sample_trees(answer.inference, count, seed), 1):
        found = _found(answer, f"Sample {number}", tree)
        rows.append(Row((number, " ".join(tree.words), str(found.printed)), found))
    columns = (Column("sample", "number"), Column("sentence"), Column("tree", "hidden"))
    return Sheet(columns, rows, title=f"Samples, seed {seed}")


def uncertainty(answer: Answer) -> Sheet:
    bits = max(engine.tree_entropy(answer.inference), 0.0)
    rows = [Row(("entropy, bits", bits)), Row(("perplexity", 2 ** min(bits, 1000)))]
    return Sheet((Column("quantity"), Column("value", "number")), rows)
