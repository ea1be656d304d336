"""The start view's examples. Each opens with evidence that shows one idea."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from pcfg_tui.engine import Channel
from pcfg_tui.formats.workspaces import Case, Finding, Saved
from pcfg_tui.workspace.opening import from_saved
from pcfg_tui.workspace.state import Workspace


class Example(NamedTuple):
    idea: str
    grammar: str
    sentence: str
    page: str
    tip: str
    watched: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    bound: int | None = None
    others: tuple[str, ...] = ()
    missed: float = 0.0
    control: str | None = None

    def open(self) -> Workspace:
        entries = tuple(map(Finding, self.findings))
        case = Case(
            pattern=self.sentence,
            entries=entries,
            bound=self.bound,
            others=self.others,
            channel=Channel(self.missed),
            automatic=False,
        )
        cases = [case]
        if self.control is not None:  # Names that begin alike are overlaid on the Timeline.
            control = replace(case, name="1 control", pattern=self.control)
            cases = [replace(case, name="1 garden path"), control]
        return from_saved(Saved(bundled=self.grammar, cases=tuple(cases), watched=self.watched))


EXAMPLES = (
    Example(
        "Guess a missing word",
        "charniak",
        "swat flies _ ants",
        "network",
        "Type a word in place of _ and watch the beliefs move.",
        watched=("prep anywhere",),
    ),
    Example(
        "One sentence, two trees",
        "astronomers",
        "astronomers saw stars with ears",
        "trees",
        "Who has the ears? ◆ marks where the trees differ.",
        watched=("NP at 3..5",),
    ),
    Example(
        "What one finding is worth",
        "charniak",
        "swat flies like ants",
        "evidence",
        "In Findings, space switches a finding off and on.",
        watched=("np at 2..4", "prep anywhere"),
        findings=("verb at 1..1",),
    ),
    Example(
        "Inside and outside values",
        "economic",
        "Economic news had little effect on financial markets .",
        "chart",
        "In the chart, m turns to inside, outside and Viterbi.",
    ),
    Example(
        "Predict the next word",
        "english-large",
        "My sister wants to ...",
        "evidence",
        "Type more words before the dots. Any English will do.",
    ),
    Example(
        "A grammar that may never stop",
        "rhubarb",
        "rhubarb ...",
        "grammar",
        "All sentences sum to 1/2. Change the weights to mend that.",
    ),
    Example("Fold an RNA", "rna", "GGGCGCAAGCCC", "fold", "Type bases, or paste FASTA."),
    Example(
        "Follow goals in a stream of actions",
        "day",
        "fill_kettle take_cup add_teabag pour take_pan ...",
        "timeline",
        "Some actions go unseen. Press a, and add chop or fill_pan.",
        watched=tuple(f"{goal} over now" for goal in ("tea", "coffee", "pasta", "omelette")),
        missed=0.1,
    ),
    Example(
        "Words that depend on earlier words",
        "swat",
        "swat _",
        "network",
        "Type like in place of swat. Edges marked + come from conditions.",
    ),
    Example(
        "The state of the world",
        "commute",
        "take_umbrella leave ...",
        "network",
        "The top row holds outside variables. Press o to add a sentence that shares them.",
        watched=("weather = rain", "by_bike anywhere"),
    ),
    Example(
        "A world that changes",
        "traffic",
        "stay left stay right exit",
        "network",
        "The top rows are the state before each action. Observe one, and the others move.",
        watched=("pass at 2..4",),
    ),
    Example(
        "A garden path beside its control",
        "english-large",
        "While the man hunted the deer ran into the woods .",
        "timeline",
        "Press ← until ran. ] turns to the control.",
        control="While the man hunted , the deer ran into the woods .",
    ),
    Example(
        "Who has the telescope?",
        "english-large",
        "She saw the _ with a {telescope:0.6|telephone:0.4} .",
        "network",
        "The dashed bracket is a rival reading. Press esc, then y or x.",
    ),
)
