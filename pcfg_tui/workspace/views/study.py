"""What the Timeline does with a loaded study: cuts its text, and compares two conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers.differences import conditions_of, design_of, difference_plot
from pcfg_tui.answers.measures import Asked
from pcfg_tui.answers.timeline import measures_of, surprisal_table
from pcfg_tui.engine import Channel, Table
from pcfg_tui.formats.plots import Plot
from pcfg_tui.formats.sentences import Request, Study
from pcfg_tui.formats.sentences.splitting import cut, several_in
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.workspace.answer import WorkingGrammar
from pcfg_tui.workspace.stimuli import Stimuli, as_cases

_MARKS = "*/|"


def ways_to_cut(study: Study) -> dict[str, Request]:
    """Return the ways to offer, by their descriptions. A mark must be inside every sentence."""
    if study.kind != "typed" or study.predictions:
        return {}
    marks = (mark for mark in _MARKS if all(f" {mark} " in sentence for sentence in study))
    ways = {f"Its regions are parted by {mark}": Request(region_mark=mark) for mark in marks}
    if any(map(several_in, study)):
        ways["Find the sentences in it"] = Request(split=True)
    return ways


def cut_up(loaded: Stimuli, how: Request, like: Case, path: Path) -> Stimuli:
    return as_cases(cut(loaded.study.without_notes(), how, str(path)), like, str(path))


class Difference(NamedTuple):
    table: Table
    plot: Plot


def conditions(loaded: Stimuli) -> list[str]:
    """List the conditions of a loaded study."""
    return next(iter(conditions_of(loaded.study).values()), [])


def difference(
    grammar: WorkingGrammar, loaded: Stimuli, channel: Channel, pair: str, measures: Sequence[str]
) -> Difference:
    """Compare two conditions of the study as it was loaded."""
    model, channel, study = (
        grammar.model,
        replace(channel, boundaries=None),
        loaded.study.without_notes(),
    )
    found = surprisal_table(model, study, measures=measures, channel=channel, difference=pair)
    asked = Asked.of(model.rules, measures, ())
    scales = dict(zip(asked.columns[4:], measures_of(engine.reader(model), asked), strict=True))
    design = design_of(study, pair)
    plot = difference_plot(found, design.conditions, scales)
    notes = (note for note in found.notes if note not in design.notes)
    return Difference(found, plot._replace(notes=(*plot.notes, *notes)))
