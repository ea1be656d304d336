"""The parse triangle, the ways behind an entry, and the beta table."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass, field, replace
from operator import attrgetter, itemgetter

from pcfg_tui import engine
from pcfg_tui.answers.arithmetic import best_products, figure, place, products
from pcfg_tui.answers.beliefs import drawn_table, entries_table
from pcfg_tui.answers.corpus import END
from pcfg_tui.answers.failures import explain
from pcfg_tui.answers.given import read_case, read_pattern
from pcfg_tui.answers.network import beta_table
from pcfg_tui.answers.partial import partial_chart
from pcfg_tui.answers.reasons import notes_on
from pcfg_tui.engine import At, ChartEntry, PcfgError, Table, Word, spell_token
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.workspace.answer import Answer, WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Kinds, Row, Sheet

MEASURES = {
    "posterior": "posterior",
    "inside": "log_inside",
    "outside": "log_outside",
    "Viterbi": "log_viterbi",
}
"""The field of an entry that each shows."""
FAINT = 0.01
"""A full cell lists no symbol whose posterior is below this."""
_NOTABLE, _MOST_NOTABLE = 0.1, 5_000
WAYS_SHOWN, NEAREST_SHOWN = 50, 5
WHY = "Why there is no parse"
_PARTIAL_ENTRY: Kinds = {"symbol": "text", "inside": "tiny", "viterbi": "tiny"}
_VALUES: Kinds = dict.fromkeys(("inside", "outside", "viterbi"), "tiny")
_ENTRY: Kinds = {"symbol": "text", **_VALUES, "posterior": "probability"}


@dataclass(frozen=True, eq=False)
class Triangle:
    answer: Answer
    values: engine.ChartValues
    is_literal: bool = False
    """It failed, and the pattern is plain words. The answer has a gap for each unknown one."""
    _heat: dict[str, engine.Floats] = field(default_factory=dict)

    def heat(self, measure: str) -> engine.Floats:
        if measure not in self._heat:
            self._heat[measure] = self.values.heat(MEASURES[measure])
        return self._heat[measure]

    def cell(self, start: int, end: int, measure: str) -> list[ChartEntry]:
        """The greatest first."""
        return sorted(self.values.cell(start, end), key=attrgetter(MEASURES[measure]), reverse=True)

    def table(self, measure: str) -> Table:
        inference, entries = self.answer.inference, self.values.entries()
        notes = [*notes_on(inference), *["The chart is partial."] * (not self.answer.possible)]
        return drawn_table(inference, entries, notes, measure.lower(), not self.answer.possible)


def unknown_words(grammar: WorkingGrammar, case: Case) -> list[bool]:
    """For each position, whether the grammar lacks its word. Empty if the pattern is unreadable."""
    try:
        elements = read_pattern(grammar.rules, case.pattern or "", lenient=True).elements
    except PcfgError:
        return []
    return [element.is_unknown(grammar.rules.words) for element in elements]


def partial_triangle(grammar: WorkingGrammar, case: Case) -> Triangle:
    """For evidence that is impossible, or that holds words which the grammar lacks."""
    evidence = read_case(grammar.rules, case, lenient=True)
    inference, values = partial_chart(grammar.model, evidence)
    answer = Answer(grammar, case, inference, inference.bound, -math.inf, False)
    pattern = evidence.pattern
    is_literal = (
        pattern is not None
        and len(pattern.elements) == inference.bound
        and not (pattern.open or evidence.floats)
    )
    elements = pattern.elements if pattern else ()
    is_literal &= all(s.likelihoods is not None and len(s.likelihoods) < 2 for s in elements)
    return Triangle(answer, values, is_literal)


def triangle(answer: Answer) -> Triangle:
    return Triangle(answer, engine.chart_values(answer.inference))


def notable(chart: Triangle, measure: str) -> list[tuple[int, int]]:
    """The row and column of the spans with most heat, the hottest first."""
    heat, bound = chart.heat(measure), chart.answer.bound
    begin, end = (heat >= _NOTABLE).nonzero()
    order = heat[begin, end].argsort(kind="stable")[::-1][:_MOST_NOTABLE]
    return list(zip((bound - end + begin)[order].tolist(), begin[order].tolist(), strict=True))


def symbols(chart: Triangle, start: int, end: int, measure: str) -> Sheet:
    entries = chart.cell(start, end, measure)
    title = f'{start}..{end} "{chart.answer.tokens(start, end)}"'
    kinds = _ENTRY if chart.answer.possible else _PARTIAL_ENTRY
    sheet = Sheet.of(
        entries_table(entries, partial=not chart.answer.possible),
        kinds,
        title,
        "No symbol covers these words.",
    )
    pairs = zip(sheet.rows, entries, strict=True)
    return replace(sheet, rows=[Row(row.cells, At(e.symbol, start, end)) for row, e in pairs])


def ways_behind(chart: Triangle, entry: At | None, measure: str, width: int) -> Sheet:
    """Each rule and split with its share of the value; under it its factors, and their product.

    The value is the outside value or Viterbi's maximum if that is the `measure`, else the inside.
    """
    if entry is None or entry not in chart.values:
        return Sheet(empty="Choose a cell that holds a symbol.")
    answer, rows, outside, best = chart.answer, [], measure == "outside", measure == "Viterbi"
    if best:
        found = best_products(answer.inference, chart.values, entry, WAYS_SHOWN)
        rows.append(Row((f"max: {figure(chart.values[entry].log_viterbi)}", None), role="strong"))
    else:
        found = products(answer.inference, chart.values, entry, outside, WAYS_SHOWN)
    for way in found:
        first = way.factors[0][0] if way.factors else None
        won = best and way is found.items[0]
        if won or (best and way is found.items[1]):
            rows.append(Row(("backpointer:" if won else "it beats:", None), role="muted"))
        rows.append(Row((way.rule, None if best else way.share), first, role="strong"))
        for number, (at, _) in enumerate(way.factors):
            words = f'"{answer.tokens(at.start, at.end)}"'
            if not isinstance(at.symbol, Word):
                text = (
                    f"outside of {place(at)}" if outside and not number else f"{place(at)} {words}"
                )
                rows.append(Row((f"  {text}", None), at))
        result = f" = {figure(way.log_value)}" * ("×" in way.arithmetic)
        glued = f"{way.arithmetic}{result}".replace("× ", "×\xa0").replace("= ", "=\xa0")
        for part in textwrap.wrap(glued, max(width, 16), break_on_hyphens=False):
            rows.append(Row(("  " + part.replace("\xa0", " "), None), role="symbol"))
    total = chart.values[entry].log_outside if outside else chart.values[entry].log_inside
    title = f"Ways to {'the outside of ' * outside}{entry.symbol} at {entry.start}..{entry.end}"
    if best:
        title = f"Best way to {entry.symbol} at {entry.start}..{entry.end}"
    elif len(found) > 1:
        rows.append(Row((f"sum: {figure(total)}", None), role="strong"))
    columns = (Column("way"), Column("share", "bar"))
    return Sheet(columns, rows, _joined(found.notes), title, empty="No whole tree has this entry.")


def _joined(notes: tuple[str, ...]) -> tuple[str, ...]:
    return ("; ".join(notes),) * bool(notes)


def why(chart: Triangle) -> Sheet:
    """A row's value is a fragment's entry, or a sentence that parses."""
    elements, model = chart.answer.elements, chart.answer.grammar.model
    words = [
        None if element.likelihoods is None else element.likelihoods[0][0] for element in elements
    ]
    if not chart.is_literal:
        return Sheet(title=WHY, empty="For plain words, the nearest sentences are listed here.")
    table, rows = explain(model, [element.text for element in elements], words, NEAREST_SHOWN), []
    of_kind = {kind: [r for r in table if r["kind"] == kind] for kind in table.column("kind")}
    if not of_kind.keys() - {"nearest"} and "nearest" in of_kind and not table.rows[0][4]:
        return Sheet(title=WHY, empty="The words have a parse. The findings rule it out.")
    rows += [Row((row["text"], "clash"), role="strong") for row in of_kind.get("clash", ())]
    if expected := of_kind.get("expected"):
        could = [repr(row["text"]) for row in expected if row["text"] != END]
        could += ["…"] * any("could come" in note for note in table.notes)
        ends = any(row["text"] == END for row in expected)
        text = " or ".join([" ".join(could)] * bool(could) + ["the end"] * ends)
        text = f"word {expected[0]['start']} could be: {text}"
        rows.append(Row((text, None), role="strong"))
    for row in of_kind.get("nearest", ()):
        sentence = " ".join(map(spell_token, row["text"].split()))
        rows.append(Row((row["text"], f"{row['edits']} edit{'s' * (row['edits'] > 1)}"), sentence))
    for row in of_kind.get("fragment", ()):
        at = At(row["detail"].split()[0], row["start"], row["end"])
        rows.append(Row((f'{place(at)} "{row["text"]}"', "parses"), at, role="symbol"))
    notes = tuple(note for note in table.notes if "edits" in note or "not proven" in note)
    return Sheet((Column("text"), Column("remark", "number")), rows, _joined(notes), WHY)


def betas(grammar: WorkingGrammar, bound: int) -> Sheet:
    table = beta_table(grammar.model, bound)
    table = replace(table, rows=sorted(table.rows, key=itemgetter(1, 2), reverse=True))
    kinds: Kinds = {"symbol": "text", "j": "number", "k": "number", "beta": "tiny"}
    note = "It is not the textbook's β, the inside value. The papers' beta sums over all words."
    table = replace(table, notes=(note, *table.notes))
    return Sheet.of(table, kinds, "Beta: j words at level k")
