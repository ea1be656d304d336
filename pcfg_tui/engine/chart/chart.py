"""The interface of a filled chart, whichever kernel filled it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import NEVER, Floats, Ints, log_sum, runs
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.chart.span_weights import run_steps, with_cycles
from pcfg_tui.engine.compiled.elimination import Closure, Program
from pcfg_tui.engine.compiled.model import Weighting
from pcfg_tui.engine.compiled.unary_closure import FirstVisits
from pcfg_tui.engine.kernels.arrays import Adjoints, Tape
from pcfg_tui.engine.kernels.semirings import (
    REAL,
    VITERBI,
    Semiring,
    from_logs,
    products,
    to_logs,
    zeros,
)

NO_FIRST_STEP = -1
"""In `DottedItems.first_step`: the item has two or more children so far."""


class EndlessError(InputError):
    """With no length bound, the trees of a critical grammar have no finite mean size."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "the grammar is critical: with no length bound, a tree is expected to use infinitely"
            " many rules; give a bound with -n"
        )


class Outside(NamedTuple):
    """Adjoints: derivatives of the log total, which are outside values over the total."""

    inside: Floats  # [a, slot, b]
    arc: Floats  # [arc, slot]: with respect to the pre-unary values of the arc's cell
    pre_unary: Floats | None = None  # [a, b, slot], if the kernel keeps it


class DottedItems(NamedTuple):
    """Some dotted items that begin at one node, as columns."""

    owner: Ints  # the index of the item's state among the states that were asked for
    end: Ints  # a node
    value: Floats  # the scaled log inside value
    first_step: Ints  # the step that read its only child, or `NO_FIRST_STEP`


class Chart(ABC):
    """The inside values of a word automaton in one semiring, and on demand the outside values.

    In `REAL`, cell (a, b) is divided by exp(potential[a] - potential[b]), and nonzero values under
    `floor` are raised to it.
    """

    inside: Floats
    """[a, slot, b]"""
    pre_unary: Floats
    """[a, b, slot]"""
    reach: Ints
    """[a, slot]: the last b at which the inside value is not zero, or 0."""

    def __init__(self, chart_input: ChartInput, semiring: Semiring, floor: float) -> None:
        self.input, self.semiring, self.floor = chart_input, semiring, floor
        self.nodes, automaton = len(chart_input.roots), chart_input.weighted.automaton
        self.slots, self.potential = automaton.slots, np.zeros(self.nodes)
        self.extremes = np.array(chart_input.extremes)
        """The least and the greatest weight or scaled value that was not zero."""
        cell = 4 * self.slots + chart_input.weighted.unary_steps
        self.steps = self.nodes**2 * (cell + len(automaton.edge.item) * self.nodes) // 2
        """Roughly the number of operations in one pass, for `Kernel.to_run`."""

    @abstractmethod
    def _outside_pass(self, counting: bool) -> tuple[Outside, Adjoints]:
        """Run the outside pass. `Adjoints.done` is empty unless `counting`."""

    def step_counts(self) -> Iterator[tuple[Ints, Floats, Weighting]]:
        """Yield groups of first, edge and done steps: `StepItems` numbers, counts and weighting.

        The counts are expected counts. A step comes once for each weighting that it is used with.
        """
        weighted, adjoints = self.input.weighted, self.with_counts
        automaton, weights = weighted.automaton, weighted.weights(self.semiring, self.floor)
        for number, weighting in enumerate(weighted.spec.nodes):
            yield automaton.first.item, adjoints.first_counts[number], weighting
            yield automaton.edge.item, adjoints.edge_counts[number], weighting
        done = products(self.semiring, adjoints.done, weights.done_weight)
        for row, counts in enumerate(done.reshape(weighted.done_weight.shape)):
            yield automaton.done.item, counts, weighted.done_rows[row][0]

    @abstractmethod
    def dotted_values(self, a: int, b: int, states: Ints) -> Floats:
        """Return for each of `states` the scaled log value of its item over (a, b).

        Only items of two or more children count.
        """

    def dotted_items(self, a: int, b: int, states: Ints) -> DottedItems:
        """Return the extensible items in these states from a to any of `middles(a, b)`.

        This base method returns the items of one child. Subclasses that have longer ones add them.
        """
        weighted, ends = self.input.weighted, self.middles(a, b)
        first, incoming = weighted.automaton.first, weighted.automaton.first_by_target
        owner, place = runs(incoming.at, states)
        steps = incoming.step[place]
        values = to_logs(self.semiring, self.inside[a, first.source[steps], ends])
        values = values + weighted.first_weight[self.input.shape.node_class[a], steps, None]
        row, end = np.nonzero(values > NEVER)
        return DottedItems(owner[row], ends.start + end, values[row, end], steps[row])

    def middles(self, a: int, b: int) -> slice:
        """Return the nodes at which cell (a, b) can be split."""
        return slice(a + 1, b)

    def tapes(self) -> Iterator[tuple[int, int, Ints, Tape]]:
        """Yield the stored dotted items as (first row, last row, marks, tape).

        See `InsideValues.marks`. A chart that stores none yields one empty tape.
        """
        marks = np.zeros((self.nodes, self.nodes, 3), dtype=np.uint32)
        yield 0, self.nodes - 1, marks, Tape(marks[0, 0], np.empty(0))

    def total_is_safe(self) -> bool:
        """Return whether underflow provably cannot have changed `log_total`."""
        return False

    def least(self) -> float:
        """Return the least weight or scaled value, other than zero, that the pass met."""
        return float(self.extremes[0])

    def scale(self, a: int | Ints, b: int | Ints) -> Floats:
        """Return what to add to the log of a value in cell (a, b) to undo the scaling."""
        return np.subtract(self.potential[a], self.potential[b], dtype=np.float64)

    @lazy
    def arc_source(self) -> Ints:
        """By arc: the node that it leaves."""
        return np.repeat(np.arange(self.nodes), np.diff(self.input.shape.arc_at))

    def log_arc_shares(self) -> Floats:
        """Return as [arc, slot] the log posterior that the slot produces the arc's word."""
        shape = self.input.shape
        flows = to_logs(self.semiring, self.adjoints.arc) + shape.arc_input
        return flows - self.scale(self.arc_source, shape.arc_target)[:, None]

    @lazy
    def log_inside(self) -> Floats:
        """The logs of the inside values, as [a, slot, b], still scaled."""
        return to_logs(self.semiring, self.inside[:, :, : self.nodes])

    @lazy
    def log_trees(self) -> Floats:
        """[start node, end node]: the log weight of the whole trees between the two.

        It includes the weights of starting and ending there. The diagonal is the empty sentence.
        """
        root, starts = self.input.weighted.model.symbols.root, self.input.starts
        inside = to_logs(self.semiring, self.inside[: len(starts), root, : self.nodes])
        found = inside - self.potential + self.potential[: len(starts), None]
        np.fill_diagonal(found, 0.0)
        return found + starts[:, None] + self.input.roots

    @lazy
    def log_roots(self) -> Floats:
        """By node: the log weight of the trees that end there."""
        add = np.maximum if self.semiring is VITERBI else np.logaddexp
        return np.asarray(add.reduce(self.log_trees))

    @lazy
    def log_total(self) -> float:
        """The log weight of all trees, or in `VITERBI` of the best."""
        roots = self.log_roots[self.log_roots > NEVER].tolist()
        return float(max(roots, default=NEVER)) if self.semiring is VITERBI else log_sum(roots)

    def _seed_roots(self, inside: Floats) -> None:
        """Start the outside pass: the adjoint of each root is its weight over the total."""
        a, b = np.nonzero(np.triu(self.log_trees > NEVER, 1))
        seeds = self.input.starts[a] + self.input.roots[b] + self.scale(a, b) - self.log_total
        inside[a, self.input.weighted.model.symbols.root, b] = from_logs(self.semiring, seeds)

    @lazy
    def adjoints(self) -> Outside:
        """The outside values divided by the total. The total must not be zero."""
        return self._outside_pass(counting=False)[0]

    @lazy
    def with_counts(self) -> Adjoints:
        """The results of an outside pass that also counts steps. It sets `adjoints` too."""
        self.__dict__["adjoints"], counts = self._outside_pass(counting=True)
        return counts

    @lazy
    def pre_unary_adjoints(self) -> Floats:
        """The adjoints of the pre-unary values, as [a, b, slot]."""
        if (found := self.adjoints.pre_unary) is None:
            found = zeros(self.semiring, *self.pre_unary.shape)
            for batch in self.batches():
                found[batch.a, batch.b] = batch.pre_unary_adjoint.T
        return found

    def batches(self, a: Ints | None = None, b: Ints | None = None) -> Iterator[Batch]:
        """Yield the live cells among (a[n], b[n]), or all live cells, in batches of one kind."""
        kind = self.input.shape.kind
        if a is None or b is None:
            a, b = np.nonzero(kind >= 0)
        kinds = kind[a, b]
        for number, chain in enumerate(self.input.weighted.chains):
            members = np.flatnonzero(kinds == number)
            step = max(1, 2**17 // chain.size)
            for at in range(0, len(members), step):
                checkpoint()
                yield Batch(self, number, a[members[at : at + step]], b[members[at : at + step]])

    def batch(self, a: int, b: int) -> Batch:
        return Batch(self, int(self.input.shape.kind[a, b]), np.array([a]), np.array([b]))


class Batch:
    """The values within the unary chains of some cells of one kind, computed on demand.

    Arrays are [register, cell] or [slot, cell], in the chart's semiring. See `Chain`.
    """

    def __init__(self, chart: Chart, kind: int, a: Ints, b: Ints) -> None:
        self.chart, self.a, self.b = chart, a, b
        self.chain, self._kind = chart.input.weighted.chains[kind], kind
        self._in_place = not self.chain.inside_at

    @lazy
    def pre_unary(self) -> Floats:
        return np.ascontiguousarray(self.chart.pre_unary[self.a, self.b].T)

    @lazy
    def log_factors(self) -> Floats:
        """[column, cell]: the log factors of these cells. One row of 0 if they have none."""
        if (spans := self.chart.input.spans) is None:
            return np.zeros((1, len(self.a)))
        return np.ascontiguousarray(spans.tables[self._kind][spans.row[self.a, self.b]].T)

    @lazy
    def _factors(self) -> Floats:
        return from_logs(self.chart.semiring, self.log_factors)

    def weighed(self, values: Floats, column: Ints) -> Floats:
        """Return `values` with entry [n, cell] multiplied by that cell's factor `column[n]`."""
        if not self.chain.spec.weighted:
            return values
        factors = self._factors[column]
        return values * factors if self.chart.semiring is REAL else values + factors

    def apply(self, steps: Program, values: Floats, size: int) -> Floats:
        """Run steps that take no factors, from `values` into a new array of `size` rows."""
        semiring = self.chart.semiring
        return run_steps(semiring, steps, values, zeros(semiring, size, values.shape[1]))

    def step(self, edges: Program, values: Floats) -> Floats:
        """Follow `edges` once from `values`. Return [register, cell], times each node's factor."""
        return self.weighed(self.apply(edges, values, self.chain.registers), self.chain.node_column)

    def climb(self, edges: Program, values: Floats) -> Floats:
        """Like `step`, but go on through any helpers to the next nodes."""
        found, chain = self.apply(edges, values, self.chain.registers), self.chain
        run_steps(self.chart.semiring, chain.spliced.through_helpers, found, found)
        found[self.chart.input.weighted.model.symbols.helper[chain.slot]] = self.chart.semiring.zero
        return self.weighed(found, chain.node_column)

    def _close(self, closure: Closure, values: Floats, factors: Floats) -> Floats:
        steps, column, *_ = closure
        return run_steps(self.chart.semiring, steps, values, values, column, factors)

    def _registers(self, vector: Floats) -> Floats:
        return vector[self.chain.registers_at :][: self.chain.registers]

    @lazy
    def inside(self) -> Floats:
        """The inside value of each register."""
        if self._in_place:
            return np.ascontiguousarray(self.chart.inside[self.a, :, self.b].T)
        vector = zeros(self.chart.semiring, self.chain.size, len(self.a))
        vector[: self.chart.slots] = self.pre_unary
        return self._registers(self._close(self.chain.closure, vector, self._factors))

    def first_inside(self, visits: Mapping[int, FirstVisits]) -> Floats:
        """Return `inside` without the chains that have a register's own label further down.

        Multiplied by `outside`, that gives the probability that the label occurs, and not its
        expected count. `visits` come from `Chain.stopping_at`.
        """
        inside, given = self.inside.copy(), self.log_factors[: self.chain.columns].T
        entered = self.step(self.chain.enter, self.pre_unary) if visits else inside
        for visit in visits.values():
            registers, closure = visit.registers, visit.closure(self.chain)
            table = np.ascontiguousarray(with_cycles(self.chain, closure, given).T)
            paths = self._close(closure, entered.copy(), from_logs(self.chart.semiring, table))
            inside[registers] = paths[registers]
        return inside

    @lazy
    def inside_adjoint(self) -> Floats:
        return self.chart.adjoints.inside[self.a, :, self.b].T

    @lazy
    def _adjoint(self) -> Floats:
        if self._in_place and (kept := self.chart.adjoints.pre_unary) is not None:
            return np.ascontiguousarray(kept[self.a, self.b].T)
        vector = zeros(self.chart.semiring, self.chain.size, len(self.a))
        vector[self.chain.inside_at :] = self.inside_adjoint
        return self._close(self.chain.backward, vector, self._factors)

    @property
    def outside(self) -> Floats:
        """The adjoint of each register."""
        return self._registers(self._adjoint)

    @lazy
    def step_outside(self) -> Floats:
        """The outside value of a step into each register: `outside` times the node's factor."""
        return self.weighed(self.outside, self.chain.node_column)

    @property
    def pre_unary_adjoint(self) -> Floats:
        return self._adjoint[: self.chart.slots]
