"""The start view's examples. Each opens with evidence that shows one idea."""

from __future__ import annotations

from typing import NamedTuple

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

    def open(self) -> Workspace:
        entries = tuple(map(Finding, self.findings))
        case = Case(
            pattern=self.sentence,
            entries=entries,
            bound=self.bound,
            others=self.others,
            automatic=False,
        )
        return from_saved(Saved(bundled=self.grammar, cases=(case,), watched=self.watched))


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
        "english-fine",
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
    Example("Fold an RNA", "rna", "GGGCGCAAGCCC", "chart", "Type bases without spaces."),
    Example(
        "Infer a goal from actions",
        "plans",
        "fill_kettle boil ...",
        "evidence",
        "Add take_cup or grind before the dots, and watch the goal.",
        watched=("tea anywhere", "coffee anywhere", "pasta anywhere"),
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
)
