"""The verdicts on the predictions of a SyntaxGym suite, from the surprisals of its regions."""

from __future__ import annotations

import math
from collections import defaultdict

from pcfg_tui import engine
from pcfg_tui.answers.corpus import Progress
from pcfg_tui.answers.pieces import Rows
from pcfg_tui.answers.timeline import surprisal_table
from pcfg_tui.formats.sentences import Study
from pcfg_tui.formats.sentences.predictions import Region, add_surprisals


def judge_predictions(
    model: engine.Model, study: Study, scheduler: str | None, progress: Progress | None
) -> tuple[Rows, tuple[str, ...]]:
    """Return a suite's row for each item and prediction, and the notes of the surprisals.

    An empty region has surprisal 0. The end of the sentence is in no region.
    """
    table = surprisal_table(model, study, scheduler, progress)
    items: dict[int, dict[Region, float]] = defaultdict(lambda: defaultdict(float))
    first: dict[int, int] = {}
    for row in table:
        if row["content"] is not None:
            first.setdefault(place := study.line(row["sentence"] - 1), row["sentence"] - 1)
            own, bits = items[place], math.nan if row["surprisal"] is None else row["surprisal"]
            whole = Region(row["condition"], None)
            own[Region(row["condition"], int(row["region"]))] = bits
            own[whole] = add_surprisals(own[whole], bits)
    rows: Rows = []
    for place, surprisals in items.items():
        for number, prediction in enumerate(study.predictions, 1):
            which = f", prediction {number}" * (len(study.predictions) > 1)
            text = f"item {study.rows[first[place]][0][0]}{which}: {study[first[place]]}"
            values = (f"{region} is {_bits(surprisals[region])}" for region in prediction.regions)
            passed = prediction.holds(surprisals)
            rows.append((place, text, passed, "" if passed else ", ".join(values)))
    return rows, table.notes


def _bits(value: float) -> str:
    if math.isnan(value):
        return "after an impossible word"
    return "impossible" if value == math.inf else f"{value:.3f} bits"
