"""The weights that a chart needs, for each class of node and each kind of cell."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Floats, Ints, ints, unsigned
from pcfg_tui.engine.base.cache import cached, lazy
from pcfg_tui.engine.chart.tiles import TileLayout, child_pairs, tile_layout
from pcfg_tui.engine.compiled.child_matcher import child_matcher
from pcfg_tui.engine.compiled.elimination import join
from pcfg_tui.engine.compiled.model import Model, Weighting
from pcfg_tui.engine.compiled.rule_automaton import RuleAutomaton, Steps
from pcfg_tui.engine.compiled.unary_closure import ChainSpec, chain_for
from pcfg_tui.engine.kernels.arrays import HUGE, TINY, Kinds, Weights
from pcfg_tui.engine.kernels.backtrace import ChainEdges
from pcfg_tui.engine.kernels.dense_arrays import DenseWeights
from pcfg_tui.engine.kernels.semirings import Semiring, from_logs, zeros


class CellSpec(NamedTuple):
    """A kind of cell: its unary chains, and the weighting of its done steps.

    `reads` has the sequences that its children must, or must not, spell: see `child_matcher`.
    """

    chain: ChainSpec
    done: Weighting
    reads: tuple[tuple[int, bool], ...] = ()


class AutomatonSpec(NamedTuple):
    """What a `WeightedAutomaton` depends on: the classes of node and the kinds of cell.

    `nodes` has the weighting of first steps and edges for each class of the word automaton's nodes.
    `sequences` are the right sides that findings name, `flags` counts the `within` findings, and
    `best` asks for maxima in place of sums.
    """

    nodes: tuple[Weighting, ...]
    cells: tuple[CellSpec, ...]
    sequences: tuple[tuple[str, ...], ...] = ()
    flags: int = 0
    best: bool = False


class WeightedAutomaton:
    """A rule automaton with its log weights and unary chains. It does not depend on words.

    `first_weight` and `edge_weight` are [class of node, step]. `done_weight` is [row, step], and
    `done_row`, `chains` and `closed` are by kind of cell.
    """

    def __init__(self, model: Model, spec: AutomatonSpec) -> None:
        self.model, self.spec = model, spec
        self.automaton = automaton = _automaton(model, spec.sequences, spec.flags)
        self.chains = [chain_for(model, cell.chain, spec.best) for cell in spec.cells]
        self.done_rows = list(dict.fromkeys((cell.done, cell.reads) for cell in spec.cells))
        by_node = [model.item_weights(weighting, spec.best) for weighting in spec.nodes]
        self.first_weight = np.array([weights[automaton.first.item] for weights in by_node])
        self.edge_weight = np.array([weights[automaton.edge.item] for weights in by_node])
        self.done_weight = np.array([self._done(*row) for row in self.done_rows])
        self.done_row = ints([self.done_rows.index((cell.done, cell.reads)) for cell in spec.cells])
        self.closed = np.array([cell.chain.present for cell in spec.cells])
        self._program = join([chain.closure.steps for chain in self.chains])
        self.unary_steps = len(self._program.source) // len(self.chains)
        """The mean length of a cell's unary closure program."""

    @property
    def nbytes(self) -> int:
        """For a `Cache`, which counts the automaton and the chains on their own."""
        own = self.first_weight, self.edge_weight, self.done_weight, *self._program
        own += tuple(self.__dict__.get("chain_edges", ()))
        kept = self.__dict__.get("cache")
        return sum(array.nbytes for array in own) + (kept.bytes if kept else 0)

    def _done(self, weighting: Weighting, reads: tuple[tuple[int, bool], ...]) -> Floats:
        done = self.automaton.done
        weights = self.model.item_weights(weighting, self.spec.best)[done.item]
        if reads:
            matcher = child_matcher(self.model, self.spec.sequences)
            weights[~matcher.passing_steps(self.automaton, reads)] = NEVER
        return weights

    def done_weights(self, kind: int) -> Floats:
        """Return the log weight of each done step in a cell of this kind."""
        weights: Floats = self.done_weight[self.done_row[kind]]
        return weights

    @lazy
    def extremes(self) -> tuple[float, float]:
        steps = self.first_weight, self.edge_weight, self.done_weight
        return extremes_of(*steps, self._program.log_weight)

    @lazy
    def queue_size(self) -> int:
        """An upper bound on one cell's dotted items, and on the edges that extend them."""
        automaton = self.automaton
        repeated = int(np.diff(automaton.edge.at)[automaton.first.target].sum())
        items = automaton.states + len(automaton.first.item)
        return len(automaton.edge.item) + repeated + items + 1

    @lazy
    def gain(self) -> float:
        """The most that a dense grammar's binary rules can sum to in one slot; at least 1."""
        done = self.automaton.done
        pairs = np.diff(child_pairs(self.automaton).by_state.at)[done.source]
        rules = max(np.bincount(done.target, np.exp(row) * pairs).max() for row in self.done_weight)
        return float(max(rules, 1.0))

    @lazy
    def chain_edges(self) -> ChainEdges:
        """The edges of all the chains, for the backtrace."""
        parts = []
        for chain in self.chains:
            ends = len(chain.enter.source), len(chain.leave.source)
            made = np.pad(chain.slot[chain.unary.target], ends, constant_values=-1)
            parts.append(ints([*chain.edges[:2], chain.edge_column, made]))
        return ChainEdges(
            np.cumsum([0, *(part.shape[1] for part in parts)]),
            ints([chain.cell_size + chain.registers for chain in self.chains]),
            np.hstack(parts),
            np.concatenate([chain.edges.log_weight for chain in self.chains]),
        )

    @property
    def tile_layout(self) -> TileLayout:
        """That of the automaton without flags, whose done steps are the first of this one's."""
        return tile_layout(_automaton(self.model, self.spec.sequences, 0))

    @cached
    def weights(self, semiring: Semiring, floor: float) -> Weights:
        """Return the row and block kernels' weights. Nonzero ones are at least `floor`."""
        first, edge, done = self.automaton.first, self.automaton.edge, self.automaton.done
        return Weights(
            unsigned(first.at),
            unsigned(first.target),
            in_semiring(semiring, floor, self.first_weight),
            unsigned(edge.at),
            unsigned(edge.slot),
            unsigned(edge.target),
            in_semiring(semiring, floor, self.edge_weight),
            unsigned(done.at),
            unsigned(_loose_steps(done)),
            unsigned(done.target),
            in_semiring(semiring, floor, self.done_weight.reshape(-1)),
            self.kinds(semiring, floor, len(done.item)),
        )

    @cached
    def dense_weights(self, semiring: Semiring, floor: float) -> DenseWeights:
        """Return the dense kernels' weights. Nonzero ones are at least `floor`."""
        layout = self.tile_layout
        weight = zeros(semiring, len(self.done_rows), layout.size)
        weight[:, layout.place] = in_semiring(semiring, floor, self.done_weight)[:, layout.step]
        kinds = self.kinds(semiring, floor, layout.size)
        return DenseWeights(layout.tiles, weight.reshape(-1), kinds)

    def kinds(self, semiring: Semiring, floor: float, row_size: int) -> Kinds:
        """Lay out the kinds of cell for a kernel that has `row_size` weights of done steps."""
        chains, (target, source, weight) = self.chains, self._program
        return Kinds(
            unsigned(np.cumsum([0, *(len(chain.closure.column) for chain in chains)])),
            unsigned(ints([chain.size for chain in chains])),
            unsigned(ints([chain.inside_at for chain in chains])),
            self.done_row * row_size,
            unsigned(ints(self.closed)),
            unsigned(ints([chain.closure.columns for chain in chains])),
            unsigned(target),
            unsigned(source),
            unsigned(np.concatenate([chain.closure.column for chain in chains])),
            in_semiring(semiring, floor, weight),
        )


def extremes_of(*logs: Floats) -> tuple[float, float]:
    """Return the least and greatest of 1 and these nonzero weights, as plain numbers.

    Both are clipped to the range from TINY / 2 to 2 HUGE.
    """
    weights = np.concatenate([[0.0], *(part[part > NEVER] for part in logs)])
    least, most = np.clip([weights.min(), weights.max()], math.log(TINY / 2), math.log(HUGE * 2))
    return math.exp(least), math.exp(most)


def in_semiring(semiring: Semiring, floor: float, logs: Floats) -> Floats:
    """Convert log weights to an aligned array in the semiring, nonzero ones at least `floor`."""
    if floor:
        logs = np.where(logs > NEVER, np.maximum(logs, math.log(floor)), NEVER)
    converted = zeros(semiring, *logs.shape)
    converted[...] = from_logs(semiring, logs)
    return converted


def _loose_steps(done: Steps) -> Ints:
    """Return, for each state, the index in `done` of its first step that is in no block.

    A state's steps form blocks of `BLOCK` only if all their targets are consecutive.
    """
    jumps = (np.diff(done.target) != 1) & (np.diff(done.source) == 0)
    blocks = np.diff(done.at) // BLOCK
    blocks[done.source[1:][jumps]] = 0
    return ints(done.at[:-1] + BLOCK * blocks)


@cached
def weighted_automaton(model: Model, spec: AutomatonSpec) -> WeightedAutomaton:
    return WeightedAutomaton(model, spec)


def check_memory(model: Model, nodes: int, flags: int = 0, charts: int = 1) -> None:
    """Raise a `LimitError` if this many charts of `nodes` nodes would not fit in memory."""
    cells = 3 * 8 * nodes**2 * (model.symbols.slots * 2**flags + 1) * charts
    row = 20 * nodes * model.automaton.states * 2**flags
    limits.CHART_BYTES.check(
        cells + row, "use a shorter sentence or bound, simpler evidence, or a lattice's --beam"
    )


@cached
def _automaton(model: Model, sequences: tuple[tuple[str, ...], ...], flags: int) -> RuleAutomaton:
    automaton = child_matcher(model, sequences).automaton() if sequences else model.automaton
    return automaton.flagged(flags) if flags else automaton
