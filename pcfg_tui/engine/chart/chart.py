"""A filled chart, and the proof that scaling lost nothing.

Sums run on plain numbers with one scale factor a row. That cannot help when two values of one
cell differ by more than a float's range and the smaller matters later. So `solve` watches the
extremes. Underflow only lowers a total; raising every small value to a floor only raises it. If
the two bounds differ, the same kernels run on logarithms.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pcfg_tui.engine.base.arrays import BLOCK, NEVER, Floats, Ints, log_sum
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.memo import Memo, lazy
from pcfg_tui.engine.chart.layout import ChartInput
from pcfg_tui.engine.compiled.elimination import Program
from pcfg_tui.engine.kernels.frames import (
    HUGE,
    TINY,
    Adjoints,
    Cells,
    Frame,
    Scratch,
    Tape,
    buffer,
    zero_buffer,
)
from pcfg_tui.engine.kernels.inside import fill_rows, run_program
from pcfg_tui.engine.kernels.outside import unfill_rows
from pcfg_tui.engine.kernels.rings import BEST, LOG, REAL, Ring, from_logs, to_logs, zeros

TAPE_ENTRIES = 8_000_000
"""How much of a chart's tape is kept. Rows beyond that are filled again when they are needed."""
_SEGMENT_ENTRIES = 1_000_000
_CHEAP_IN_LOGS = 1e6


class Segment(NamedTuple):
    """The rows of one kernel call, which is also the work between two checks for cancellation."""

    first_row: int
    last_row: int
    tape: Tape | None


class Chart:
    """The inside values of an automaton of words in one ring, and on demand their adjoints."""

    def __init__(
        self, chart_input: ChartInput, ring: Ring, floor: float = 0.0, keep: int = TAPE_ENTRIES
    ) -> None:
        self.input, self.ring, self._floor = chart_input, ring, floor
        self.weights = chart_input.weighted.weights(ring, floor)
        self.nodes, self.slots = nodes, slots = (
            len(chart_input.roots),
            chart_input.weighted.machine.slots,
        )
        self.top = zeros(ring, nodes, slots, -(-nodes // BLOCK) * BLOCK)
        """[a, slot, b]"""
        self.cells = Cells(
            self.top.reshape(-1),
            zeros(ring, nodes, nodes, slots),
            np.zeros((nodes, slots), dtype=np.uint32),
            np.zeros((nodes, nodes, 3), dtype=np.uint32),
            np.zeros(nodes),
            np.array(chart_input.weighted.extremes),
        )
        edges, ops = len(chart_input.weighted.machine.edge.item), len(self.weights.op_weight)
        self.steps = (
            nodes**2 * (4 * slots + ops // len(self.weights.kinds.size) + edges * nodes) // 2
        )
        """Roughly the work of one pass."""
        self.segments: list[Segment] = []
        self._replayed = Memo(2)
        row = nodes - 1
        while row >= 0:
            first_row, tape = self._fill(row, replay=False)
            keep -= len(tape.state)
            self.segments.insert(0, Segment(first_row, row, _copy(tape) if keep >= 0 else None))
            row = first_row - 1

    def _fill(self, row: int, replay: bool) -> tuple[int, Tape]:
        checkpoint()
        machine = self.input.weighted.machine
        size = _SEGMENT_ENTRIES + self.nodes * (machine.states + len(machine.first.item))
        tape = Tape(
            buffer("state", size, np.uint32),
            buffer("value", size, np.float64),
        )
        fill = fill_rows.to_run(self.ring, self.steps)
        next_row, used = fill(self.ring, self.frame(tape), row, replay)
        return next_row + 1, Tape(tape.state[:used], tape.value[:used])

    def frame(self, tape: Tape) -> Frame:
        weighted = self.input.weighted
        states = weighted.machine.states
        scratch = Scratch(
            zero_buffer(self.ring, states * self.top.shape[2]),
            buffer("until", states, np.int64),
            buffer("active", states + 1, np.uint32),
            buffer("vector", int(self.weights.kinds.size.max()), np.float64),
            buffer("queue", weighted.queue_size, np.uint32),
            buffer("factor", weighted.queue_size, np.float64),
            np.ones(3),
        )
        floor = self._floor or self.ring.zero
        return Frame(self.weights, self.input.shape, self.cells, tape, scratch, floor)

    def tape(self, row: int) -> Tape:
        """The tape that `cells.marks[row]` points into."""
        first_row, last_row, tape = next(s for s in self.segments if s.last_row >= row)
        if tape is not None:
            return tape
        return self._replayed.get(first_row, lambda: _copy(self._fill(last_row, replay=True)[1]))

    def scale(self, a: int | Ints, b: int | Ints) -> Floats:
        """What to add to the log of a value in cell (a, b) to undo the scaling."""
        return np.subtract(self.cells.potential[a], self.cells.potential[b], dtype=np.float64)

    @lazy
    def log_top(self) -> Floats:
        """[a, slot, b], still scaled."""
        return to_logs(self.ring, self.top[:, :, : self.nodes])

    @lazy
    def log_roots(self) -> Floats:
        """By node: the log weight of the trees that end there."""
        root = self.input.weighted.model.symbols.root
        found = to_logs(self.ring, self.top[0, root, : self.nodes]) - self.cells.potential
        found += self.cells.potential[0]
        found[0] = 0.0
        return found + self.input.roots

    @lazy
    def log_total(self) -> float:
        roots = self.log_roots
        return float(roots.max()) if self.ring is BEST else log_sum(roots[roots > NEVER].tolist())

    @lazy
    def adjoints(self) -> Adjoints:
        """The outside pass, perhaps without `done`. The total must not be zero."""
        return self._outside(done=False)

    @lazy
    def with_counts(self) -> Adjoints:
        adjoints = self._outside(done=True)
        self.__dict__.setdefault("adjoints", adjoints)
        return adjoints

    def _outside(self, done: bool) -> Adjoints:
        ring, weights, shape = self.ring, self.weights, self.input.shape
        top = zeros(ring, *self.top.shape)
        ends = 1 + np.flatnonzero(self.log_roots[1:] > NEVER)
        seeds = self.input.roots[ends] + self.scale(0, ends) - self.log_total
        top[0, self.input.weighted.model.symbols.root, ends] = from_logs(ring, seeds)
        adjoints = Adjoints(
            top.reshape(-1),
            zeros(ring, *shape.arc_input.shape),
            zeros(ring, len(weights.done_weight) * done),
            np.zeros(weights.first_weight.shape),
            np.zeros(weights.edge_weight.shape),
        )
        for first_row, last_row, _ in self.segments:
            checkpoint()
            frame = self.frame(self.tape(first_row))
            unfill_rows.to_run(ring, self.steps)(ring, frame, adjoints, first_row, last_row)
        return adjoints

    def batches(self, a: Ints | None = None, b: Ints | None = None) -> Iterator[Batch]:
        """The cells (a, b), or all that a tree may use, in batches of one kind."""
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
    """The registers of some cells of one kind. Arrays are [register, cell], in the chart's ring."""

    def __init__(self, chart: Chart, kind: int, a: Ints, b: Ints) -> None:
        self.chart, self.a, self.b = chart, a, b
        self.chain = chart.input.weighted.chains[kind]
        self.bottom: Floats = np.ascontiguousarray(chart.cells.bottom[a, b].T)

    def apply(self, steps: Program, values: Floats, size: int | None = None) -> Floats:
        """Run the steps on `values` in place, or into a new array of `size` rows."""
        ring = self.chart.ring
        into = values if size is None else zeros(ring, size, values.shape[1])
        target, source, weight = steps
        run = run_program.to_run(ring, len(target) * values.shape[1])
        run(ring, target, source, from_logs(ring, weight), values, into)
        return into

    def _registers(self, vector: Floats) -> Floats:
        return vector[self.chain.registers_at :][: self.chain.registers]

    @lazy
    def inside(self) -> Floats:
        vector = zeros(self.chart.ring, self.chain.size, len(self.a))
        vector[: self.chart.slots] = self.bottom
        return self._registers(self.apply(self.chain.program, vector))

    @lazy
    def top_adjoint(self) -> Floats:
        return self.chart.adjoints.top.reshape(self.chart.top.shape)[self.a, :, self.b].T

    @lazy
    def _adjoint(self) -> Floats:
        vector = zeros(self.chart.ring, self.chain.size, len(self.a))
        vector[self.chain.top_at :] = self.top_adjoint
        return self.apply(self.chain.backward, vector)

    @property
    def outside(self) -> Floats:
        return self._registers(self._adjoint)

    @property
    def bottom_adjoint(self) -> Floats:
        return self._adjoint[: self.chart.slots]


def solve(
    chart_input: ChartInput,
    keep: int = TAPE_ENTRIES,
    measure: Callable[[Chart], Floats | float] = lambda chart: chart.log_total,
) -> Chart:
    """A chart on which the logs that `measure` gives are exact."""
    if chart_input.weighted.spec.best:
        return Chart(chart_input, BEST, keep=keep)
    low, high = chart_input.weighted.extremes
    if high <= HUGE:
        lower = Chart(chart_input, REAL, keep=keep)
        low, high = lower.cells.extremes
        if low >= TINY and high <= HUGE:
            return lower
        work = len(chart_input.roots) ** 3 * len(chart_input.weighted.machine.edge.item)
        if high <= HUGE and work > _CHEAP_IN_LOGS:
            upper = Chart(chart_input, REAL, TINY, keep=0)
            safe = upper.cells.extremes[1] <= HUGE
            if safe and np.allclose(measure(lower), measure(upper), rtol=1e-14, atol=1e-12):
                return lower
    return Chart(chart_input, LOG, keep=keep)


def _copy(tape: Tape) -> Tape:
    return Tape(tape.state.copy(), tape.value.copy())
