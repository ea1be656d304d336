"""Bars against words: a strip for each measure, and the selected word's values beside them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate

from pcfg_tui.engine import Table
from pcfg_tui.formats.plots import CHANGE, Measure, Plot, column_widths
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.lines import Line, fit, plain, width_of, window, with_role
from pcfg_tui.widgets.pane import Pane

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_ROLES = ("symbol", "warning", "word", "error")
_VALUE, _WIDEST_WORD, _WIDEST_BAR, _TALLEST = 7, 16, 4, 9


class PlotPane(Pane):
    """The cursor is on a word of the `current` trace. Overlaid traces stand side by side."""

    def __init__(self, label: str, *, id: str | None = None) -> None:
        super().__init__(label, id=id)
        self.plot = Plot((), (), ())
        self.current = self.cursor = 0
        self.make_table: Callable[[], Callable[[], Table] | None] = lambda: None
        self._widths: list[int] = []
        self._first = 0

    def show(self, content: Plot) -> None:
        if self.message is not None or content != self.plot:
            self.plot, self.notes, self.message = content, content.notes, None
            least = 2 * len(content.traces)
            self._widths = [max(min(w, _WIDEST_WORD), least) + 1 for w in column_widths(content)]
            self.redraw()

    def exporter(self) -> Callable[[], Table] | None:
        return self.make_table()

    @property
    def column(self) -> int:
        columns = enumerate(self.plot.columns)
        return next((n for n, column in columns if column[self.current] == self.cursor), 0)

    def _margins(self, width: int) -> tuple[int, int]:
        plot = self.plot
        names = [m.name for m in plot.measures] + [t.name for t in plot.traces if plot.traces[1:]]
        left = min(max(map(width_of, names), default=0), max(width // 4, 9)) + 2
        return left, _VALUE * min(len(plot.traces), max(1, width // 35)) + 1

    def in_view(self, width: int) -> range:
        """The columns that fit a body so wide, scrolled as little as shows the cursor."""
        room, column, widths = width - sum(self._margins(width)), self.column, self._widths

        def first_to_reach(last: int) -> int:
            fitting = sum(total <= room for total in accumulate(widths[last::-1]))
            return last + 1 - max(fitting, 1)

        if not widths:
            return range(0)
        first = min(self._first, max(column - 1, 0), first_to_reach(len(widths) - 1))
        self._first = first = min(
            max(first, first_to_reach(min(column + 1, len(widths) - 1))), column
        )
        return range(first, first + max(1, sum(t <= room for t in accumulate(widths[first:]))))

    def action_move(self, dx: int, dy: int) -> None:
        if dy:
            super().action_move(0, dy)
        elif self.plot.traces:
            last = len(self.plot.traces[self.current].words) - 1
            self.cursor = max(0, min(self.cursor + dx, last))
            self.redraw()
            self.on_move()

    def action_turn(self, direction: int) -> None:
        self.action_move(direction * max(1, len(self.in_view(self.outer_size.width - 2)) - 1), 0)

    def action_to_end(self, direction: int) -> None:
        self.action_move(direction * len(self._widths), 0)

    def point_at(self, x: int, y: int) -> None:
        width = self.outer_size.width - 2
        x -= self._margins(width)[0]
        for column in self.in_view(width):
            x -= self._widths[column]
            if x < 0 and (at := self.plot.columns[column][self.current]) is not None:
                self.action_move(at - self.cursor, 0)
                return

    def body(self, width: int, height: int) -> list[Line]:
        plot, columns = self.plot, self.in_view(width)
        if not columns:
            return []
        left, right = self._margins(width)
        across = min(width - left - right, sum(self._widths) + 1)
        rows, count = max(1, height - len(plot.traces)), len(plot.measures)
        self.extent, self.room = count, min(rows, count)
        self.top = min(self.top, count - self.room)
        heights = _heights(plot.measures[self.top :][: self.room], rows)
        lines: list[Line] = []
        for number, tall in enumerate(heights, self.top):
            measure = plot.measures[number]
            for row in range(tall):
                bars = [span for c in columns for span in self._bars(number, c, tall, row)]
                values = self._values(number, right // _VALUE) if row == tall - 1 else []
                middle = window(bars, 0, across)
                line = [*_margin(measure, tall, row, left), *middle, *window(values, 0, right)]
                lines.append([(text, f"strip {own}" if number % 2 else own) for text, own in line])
        for which, trace in enumerate(plot.traces):
            name = plain(trace.name) if plot.traces[1:] else ""
            role = f"{_ROLES[which]}{' strong' * (which == self.current)}" if name else ""
            words = [span for column in columns for span in self._word(which, column, role)]
            before, after = "‹" * bool(columns[0]), "›" * (columns[-1] + 1 < len(self._widths))
            margin = [(f" {fit(name, left - 2)}", role), (before or " ", "key")]
            lines.append([*margin, *window(words, 0, across), (after, "key")])
        return lines

    def _bars(self, measure: int, column: int, tall: int, row: int) -> Line:
        """A value above the scale ends in an arrow."""
        plot, room = self.plot, self._widths[column] - 1
        size, line = min(room // len(plot.traces), _WIDEST_BAR), [(" ", "")]
        scale = plot.measures[measure]
        for role, trace, at in zip(_ROLES, plot.traces, plot.columns[column], strict=False):
            value = None if at is None else trace.values[measure][at]
            if scale.is_text or scale.is_signed:
                if trace is plot.traces[self.current] and at is not None and value is not None:
                    interval = trace.intervals[measure][at] if trace.intervals else None
                    line += _marks(scale, value, interval, tall, row, room)
                continue
            part = scale.share(value) if isinstance(value, float) else 0.0
            eighths = round(min(part, 1) * tall * 8) - 8 * (tall - 1 - row)
            glyph = "▲" if part > 1.001 and not row else _EIGHTHS[max(0, min(eighths, 8))]
            if glyph == " " and row == tall - 1 and value is not None:
                glyph, role = "_", "frame"
            line.append((glyph * size, role))
        line.append((" " * (room + 1 - sum(width_of(text) for text, _ in line)), ""))
        return with_role(line, "resting") if column == self.column else line

    def _word(self, which: int, column: int, role: str) -> Line:
        trace, at = self.plot.traces[which], self.plot.columns[column][which]
        text = fit("" if at is None else plain(trace.words[at]), self._widths[column] - 1)
        if (which, column) == (self.current, self.column):
            role = "cursor underline" if self.is_active else f"{role} resting underline"
        return [(CHANGE if at in trace.changes else " ", "found"), (text, role)]

    def _values(self, measure: int, most: int) -> Line:
        plot, line = self.plot, []
        shown = sorted(sorted(range(len(plot.traces)), key=lambda n: n != self.current)[:most])
        scale = plot.measures[measure]
        spell = _bits if scale.unit or scale.is_signed else numbers.probability
        for which in shown:
            at = plot.columns[self.column][which]
            value = None if at is None else plot.traces[which].values[measure][at]
            text = spell(value) if isinstance(value, float) else ""
            line.append((fit(text, _VALUE, right=True), _ROLES[which] if plot.traces[1:] else ""))
        return line


def _marks(
    scale: Measure,
    value: float | str,
    interval: tuple[float, float] | None,
    tall: int,
    row: int,
    width: int,
) -> Line:
    """Return one row of a word, or of a point with its interval and the line at zero."""
    if isinstance(value, str):
        return [(fit(plain(value) * (row == tall - 1), width), "word")]

    def row_of(number: float) -> int:
        return round((1 - scale.share(number)) * (tall - 1))

    ground, (low, high) = "─" if row == row_of(0.0) else " ", interval or (value, value)
    mark = "●" if row == row_of(value) else "│" if row_of(high) <= row <= row_of(low) else ground
    role = "frame" if mark == ground else "warning" if interval and low * high > 0 else "symbol"
    return [(ground, "frame"), (mark, role), (ground * (width - 2), "frame")]


def _heights(measures: Sequence[Measure], rows: int) -> list[int]:
    """Probabilities share one scale, so their strips are equally tall. They are served first."""
    if texts := [n for n, measure in enumerate(measures) if measure.is_text]:
        drawn = [measure for measure in measures if not measure.is_text]
        rest = iter(_heights(drawn, rows - len(texts)) if drawn else ())
        return [1 if measure.is_text else next(rest) for measure in measures]
    tall, spare = divmod(min(rows, _TALLEST * len(measures)), len(measures))
    asked = sum(not measure.unit for measure in measures)
    more = 0 < asked <= spare
    spare -= asked * more
    return [tall + (n < spare if m.unit else more) for n, m in enumerate(measures)]


def _bits(value: float) -> str:
    return f"{value:.2f}" if value < 1000 else numbers.number(value)


def _margin(measure: Measure, tall: int, row: int, width: int) -> Line:
    """The name on the strip's base line, and its scale on the line above."""
    if row == tall - 1:
        return [(f" {fit(plain(measure.name), width - 2)} ", "")]
    scale = f"{'±' * measure.is_signed}{measure.top:g} {measure.unit}".strip() if not row else ""
    return [(fit(scale, width - 1, right=True) + ("┐" if scale else " "), "muted")]
