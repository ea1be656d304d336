"""A grammar under evidence."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pcfg_tui import engine
from pcfg_tui.answers import folding, insight, search, sentences, timeline, weights
from pcfg_tui.answers.arithmetic import ways_table
from pcfg_tui.answers.beliefs import chart_table, posteriors_table, query_table
from pcfg_tui.answers.given import read_evidence
from pcfg_tui.answers.lattices import arcs_table
from pcfg_tui.answers.reasons import notes_on
from pcfg_tui.engine import InputError, Table, Tree
from pcfg_tui.library.arguments import Texts, texts


class Beliefs:
    """What follows from evidence e about a sentence of at most n words. See `Grammar.given`.

    It is immutable, and computes each part when first asked. If the evidence is impossible,
    methods that need a posterior raise `NoAnswerError` with the reason.
    """

    def __init__(self, inference: engine.Inference) -> None:
        self._inference = inference

    def __repr__(self) -> str:
        return f"<Beliefs, n = {self.n}>"

    @property
    def n(self) -> float:
        """The length bound, as given or as chosen: an `int`, or `math.inf` if there is none."""
        return math.inf if self._inference.unbounded else self._inference.bound

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know, such as a default bound or an unknown word's class."""
        return tuple(notes_on(self._inference))

    @property
    def possible(self) -> bool:
        return self._inference.possible

    @property
    def log_joint(self) -> float:
        """The natural log of P(e, length <= n); -inf if the evidence is impossible."""
        return self._inference.log_joint

    def given(self, findings: Texts) -> Beliefs:
        """These beliefs with further findings, under the same bound."""
        more = read_evidence(self._inference.model.rules, None, texts(findings), None)
        return Beliefs(self._inference.given(*more.findings))

    def probability(self, event: str) -> float:
        """P(event | e)."""
        return float(self.query([event]).column("probability")[1])

    def belief(self, variable: str) -> dict[str, float]:
        """A variable's non-zero states, the most probable first.

        A P variable can have too many to list; `posteriors` says in its notes when it stops.
        """
        return {row["state"]: row["probability"] for row in self.posteriors([variable])}

    def trees(self, *, decode: str | None = None) -> Iterator[tuple[Tree, float]]:
        """Each tree with the log of its own probability, lazily, best first. It may not end."""
        parses = search.shown_parses(self._inference, decode)
        return ((parse.tree, parse.log_probability) for parse in parses)

    def query(self, events: Texts = (), *, engine: str = "chart") -> Table:
        """A row for the evidence, then one for each event. `engine` may also be `pgmpy`."""
        return query_table(self._inference, texts(events), engine)

    def posteriors(
        self, variables: Texts = (), *, top: int | None = None, min: float | None = None
    ) -> Table:
        """The states of these variables; by default, of every N variable and outside variable."""
        return posteriors_table(self._inference, texts(variables), top, min)

    def chart(self, *, partial: bool = False) -> Table:
        """Inside, outside, Viterbi and posterior for each nonterminal and span.

        With `partial`, impossible evidence has a chart too.
        """
        return chart_table(self._inference, partial)

    def ways(self, entry: str, *, outside: bool = False, top: int = 20) -> Table:
        """The arithmetic behind the inside or outside value of an entry such as `VP at 2..5`."""
        return ways_table(self._inference, entry, outside, top)

    def counts(self, *, top: int | None = None) -> Table:
        """Each rule's expected count, and its weight after one step of EM on this evidence."""
        return weights.counts_table(self._inference, top)

    def contrast(self, first: int = 1, second: int = 2, *, decode: str | None = None) -> Table:
        """The rules in which the trees of these ranks differ, and the ratio that results."""
        return weights.contrast_table(self._inference, first, second, decode)

    def tune(self, event: str, target: float, *, top: int = 20) -> Table:
        """Each rule that alone can make P(event | e) = target. See also `Grammar.tuned`."""
        return weights.tune_table(self._inference, event, target, top)

    def parse(self, k: int = 1, *, decode: str | None = None, prune: bool = False) -> Table:
        """The `k` best trees. `decode` is `derivation`, `brackets` or `rules`."""
        return search.parse_table(self._inference, k, decode, prune)

    def fold(self, *, method: str | None = None, gamma: float | None = None) -> Table:
        """The structure in dot-bracket form: of the best `tree`, or of greatest `accuracy`.

        The defaults are the grammar's `%fold` and `%gamma`, or else `tree` and 1.
        """
        return folding.fold_table(self._inference, method, gamma)

    def pairs(self, *, min: float | None = None) -> Table:
        """The probability that one rule produces both of two words."""
        return folding.pairs_table(self._inference, min)

    def complete(self, k: int = 10, *, variables: Texts = (), budget: int | None = None) -> Table:
        """The `k` most probable sentences, or joint states of `variables` if any are named.

        `budget` is the most chart passes to spend. The notes say so if the order is not proven.
        """
        return search.complete_table(self._inference, k, budget, texts(variables))

    def sample(self, count: int = 10, *, seed: int | None = None) -> Table:
        """Exact samples of sentences with their trees."""
        return search.sample_table(self._inference, count, seed)

    def entropy(self, variables: Texts = ()) -> Table:
        """Entropy in bits: of the tree, then of these variables or of all."""
        return insight.entropy_table(self._inference, texts(variables))

    def influence(self, event: str, *, gaps: bool = False) -> Table:
        """P(event | e) with each piece of evidence and without it.

        With `gaps`, the bits that each unknown word would tell about the event instead.
        """
        return insight.influence_table(self._inference, event, gaps)

    def conflict(self) -> Table:
        """A smallest set of pieces of evidence that cannot all hold; empty if there is none."""
        return insight.conflict_table(self._inference)

    def sensitivity(self, event: str | None = None, *, top: int | None = None) -> Table:
        """The rules whose weights move P(event | e), or with no event P(e), the most."""
        return insight.sensitivity_table(self._inference, event, top)

    def surprisal(self, *, measures: Texts = ()) -> Table:
        """`Grammar.surprisal` of the pattern or frames, under the channel. No length bound."""
        model, (pattern, channel) = self._inference.model, self._seen()
        return timeline.surprisal_table(
            model, "", measures=texts(measures), channel=channel, patterns={0: pattern}
        )

    def timeline(self, ask: Texts = (), *, measures: Texts = ()) -> Table:
        """`Grammar.timeline` of the pattern or frames, under the channel. No length bound."""
        model, (pattern, channel), asks = self._inference.model, self._seen(), texts(ask)
        return timeline.timeline_table(
            model, "", asks=asks, measures=texts(measures), channel=channel, patterns={0: pattern}
        )

    def next_words(self, *, top: int | None = None) -> Table:
        """The distribution of the token after the pattern or frames, taken as a prefix."""
        pattern, channel = self._seen()
        return sentences.next_table(self._inference.model, pattern, top, channel=channel)

    def _seen(self) -> tuple[engine.Pattern, engine.Channel]:
        evidence = self._inference.evidence
        bounded = evidence.bound not in (None, math.inf)
        if evidence.pattern is None or evidence.findings or evidence.others or bounded:
            raise InputError("word by word, the evidence is a pattern or frames, and nothing else")
        if evidence.channel.boundaries is not None:
            raise InputError("boundaries looks at later frames, so it cannot go word by word")
        return evidence.pattern, evidence.channel

    def arcs(self) -> Table:
        """The posterior of each arc of the lattice given to `Grammar.given_lattice`."""
        return arcs_table(self._inference)
