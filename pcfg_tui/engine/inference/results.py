"""What queries return. Logarithms are natural, and -inf stands for probability zero."""

from __future__ import annotations

from typing import NamedTuple

from pcfg_tui.engine.evidence.events import Production, State
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.tokens import log_spelling
from pcfg_tui.engine.grammar.tree import Tree


class Chance(NamedTuple):
    state: State
    probability: float


class Beta(NamedTuple):
    """The log probability that `symbol` derives a subtree of j words, with its root at level k."""

    symbol: str
    j: int
    k: int
    log_beta: float


class ChartEntry(NamedTuple):
    """A nonterminal over words `start..end`. `posterior` is the probability that it is there."""

    start: int
    end: int
    symbol: str
    log_inside: float
    log_outside: float
    log_viterbi: float
    posterior: float


class Way(NamedTuple):
    """A rule and split behind a chart entry, with its share of the inside or outside value.

    `spans` holds each child's first and last word.
    """

    production: Production
    spans: tuple[tuple[int, int], ...]
    share: float


class Parse(NamedTuple):
    """A tree and the log of its own probability, with any cost of spelling its unknown words.

    `log_score` adds the log likelihoods of noisy words, soft findings and lattice arcs.
    Both are summed over substates, and over the values of outside variables that the evidence
    allows. `proven` is false if a search ended before a better tree was ruled out. `merit` is what
    put the tree in its place, where that is not `log_score`: the log probability of its best
    derivation, its expected right less wrong brackets, or the log product of its rules' posteriors.
    `pruned` says that the tree was chosen from a pruned chart.
    """

    tree: Tree
    log_probability: float
    log_score: float
    proven: bool = True
    merit: float | None = None
    pruned: bool = False

    def respelled(self, tree: Tree, rules: RuleSet, decoder: str) -> Parse:
        """Take this tree, which has real words for classes, and pay for their spellings."""
        if tree is self.tree:
            return self
        cost, merit = log_spelling(tree.words, self.tree.words, rules), self.merit
        merit = merit + cost if merit is not None and decoder == "derivation" else merit
        return self._replace(tree=tree, log_probability=self.log_probability + cost, merit=merit)


class Segment(NamedTuple):
    """A true word, with the first and the last seen token or frame that show it, from 1.

    Both are None if the word was missed, or if it lies in a `...`. A token that is in no segment
    is a stray.
    """

    word: str
    first: int | None
    last: int | None


class JointState(NamedTuple):
    """One state for each chosen variable, and their joint probability given the evidence."""

    states: tuple[State, ...]
    probability: float


class Completion(NamedTuple):
    words: tuple[str, ...]
    probability: float


class Sensitivity(NamedTuple):
    """How an answer moves with a rule's weight. `rule` indexes the rules.

    `elasticity` is d log(answer) / d log(weight), and `derivative` is d answer / d weight.
    """

    rule: int
    elasticity: float
    derivative: float
