"""A grammar, and the questions that need no evidence."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.answers import adapting, folding, training
from pcfg_tui.answers.advice import advised
from pcfg_tui.answers.beliefs import partial_table
from pcfg_tui.answers.evaluation import Scoring, evaluate_table
from pcfg_tui.answers.failures import why_table
from pcfg_tui.answers.fold_scores import fold_scores_table
from pcfg_tui.answers.following import Follower
from pcfg_tui.answers.given import check_bound, read_evidence
from pcfg_tui.answers.known_structures import read_structures, train_on_structures
from pcfg_tui.answers.lattices import open_lattice
from pcfg_tui.answers.network import beta_table
from pcfg_tui.answers.search import generate_table
from pcfg_tui.answers.sentences import next_table, parses_table, score_table
from pcfg_tui.answers.substates import substates_table
from pcfg_tui.answers.suites import suite_table
from pcfg_tui.answers.timeline import surprisal_table, timeline_table
from pcfg_tui.answers.weights import tuned
from pcfg_tui.engine import Evidence, RuleSet, Table, labels_of, viewed
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import reweigh_file, tidied
from pcfg_tui.formats.grammars.write import dialect_for, translate
from pcfg_tui.library import arguments
from pcfg_tui.library.arguments import FrameWords, Paths, Tabular, Texts
from pcfg_tui.library.beliefs import Beliefs
from pcfg_tui.library.network import Network
from pcfg_tui.library.stream import Stream


class TrainingStep(NamedTuple):
    """A finished iteration. `grammar` is the one to keep if training stops here."""

    iteration: int
    log_likelihood: float
    unparsed: int
    run: int
    grammar: Grammar


def _training_steps(steps: Iterator[training.Iteration]) -> Iterator[TrainingStep]:
    notes: tuple[str, ...] = ()
    for step in steps:
        notes += step.notes
        grammar = Grammar(step.best, notes)
        yield TrainingStep(step.number, step.log_likelihood, step.unparsed, step.run, grammar)


class Grammar:
    """An immutable grammar, from `load`, `loads` or `induce`. It is compiled when first needed.

    Where a method takes sentences, their tokens are literal, or `word/TAG` if `tagged`.
    One sentence with no parse raises
    `NoAnswerError`; among several it gets a row with probability 0. `scheduler` is the address of
    a Dask scheduler. `advisor` is the file of a neural advisor, or "english".
    """

    def __init__(self, rules: RuleSet, notes: tuple[str, ...] = ()) -> None:
        self._rules = rules
        self._notes = notes

    def __repr__(self) -> str:
        return f"<Grammar of {len(self._rules.rules):,} rules, start {self.start!r}>"

    @property
    def start(self) -> str:
        return self._rules.start

    @property
    def labels(self) -> tuple[str, ...]:
        """The nonterminals that answers show, in the order of an array of scores' last axis."""
        return tuple(labels_of(self._rules).numbers)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was worth telling when the grammar was made, such as weights that were scaled."""
        return self._notes

    def rules(self) -> Table:
        """Each rule with the weight in use. `condition` is None for a plain rule."""
        rows = [
            (str(r._replace(condition=())), r.weight, " and ".join(map(str, r.condition)) or None)
            for r in self._rules.rules
        ]
        return Table(("rule", "weight", "condition"), rows)

    def given(
        self,
        pattern: str | None = None,
        findings: Texts = (),
        *,
        n: float | None = None,
        also: Texts = (),
        scores: Tabular | None = None,
        advisor: str | Path | None = None,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        frames: Tabular | None = None,
        frame_words: FrameWords | None = None,
        log_frames: bool = False,
        duration: float = 1.0,
        boundaries: int | None = None,
    ) -> Beliefs:
        """Beliefs about one sentence of at most `n` words, or of any length if `n` is `math.inf`.

        `also` holds patterns of further sentences that share the outside variables. The other
        arguments are the commands' options of the same names. A table is a path, a DataFrame, or
        rows that are dicts or tuples: (start, end, symbol, likelihood) for `scores`, and (true,
        seen, probability) for `confusions`.

        `scores` may also be an array of log likelihoods, of shape (words + 1, words + 1, labels):
        `[start - 1, end, k]` is for `labels[k]` over the words `start..end`. `frames` may also be
        an array by frame and word, with `frame_words` for its columns.
        """
        rules, others = self._rules, arguments.texts(also)
        channel = arguments.channel(rules, missed, extra, swapped, confusions, duration, boundaries)
        evidence = read_evidence(
            rules,
            *(pattern, arguments.texts(findings), n, None, others, channel),
            frames=arguments.frames(rules, frames, frame_words, log_frames),
            scores=arguments.scores(rules, scores),
        )
        return self._believing(advised(rules, advisor, evidence))

    def given_lattice(
        self,
        path: str | Path,
        findings: Texts = (),
        *,
        n: float | None = None,
        also: Texts = (),
        scores: Tabular | None = None,
        format: str | None = None,
        symbols: str | Path | None = None,
        acoustic_scale: float | None = None,
        lm_scale: float | None = None,
        word_penalty: float | None = None,
        beam: float | None = None,
        utterance: str | None = None,
        encoding: str | None = None,
    ) -> Beliefs:
        """Beliefs about a sentence that is a path of an HTK SLF or OpenFst text lattice."""
        lattice = open_lattice(
            path,
            self._rules,
            form=format,
            symbols=symbols,
            acoustic_scale=acoustic_scale,
            lm_scale=lm_scale,
            word_penalty=word_penalty,
            beam=beam,
            utterance=utterance,
            encoding=encoding,
        )
        given = None, arguments.texts(findings), n, lattice, arguments.texts(also)
        evidence = read_evidence(self._rules, *given, scores=arguments.scores(self._rules, scores))
        return self._believing(evidence)

    def score(
        self,
        sentences: Texts,
        *,
        scheduler: str | None = None,
        count: bool = False,
        tagged: bool = False,
        advisor: str | Path | None = None,
        scores: Tabular | None = None,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
    ) -> Table:
        """Each sentence's probability, summed over its trees. `count` adds their number.

        `scores` and the channel are as in `given`. For several sentences, `scores` are rows with a
        `sentence` that counts from 1, or an array for each.
        """
        return score_table(
            self._model,
            arguments.sentences(sentences),
            scheduler,
            count=count,
            scores=arguments.scores(self._rules, scores),
            channel=arguments.channel(self._rules, missed, extra, swapped, confusions, duration),
            tagged=tagged,
            advisor=advisor,
        )

    def why(self, sentence: str, k: int = 5) -> Table:
        """The largest fragments, `k` words that could have come, and the `k` nearest sentences."""
        return why_table(self._model, sentence, k)

    def partial_chart(self, pattern: str, findings: Texts = (), *, n: int | None = None) -> Table:
        """The chart, also where there is no parse or the grammar lacks a word."""
        evidence = read_evidence(self._rules, pattern, arguments.texts(findings), n, lenient=True)
        return partial_table(self._model, evidence)

    def test(self, suite: Texts, *, scheduler: str | None = None, by_suite: bool = False) -> Table:
        """Run a suite: its text, its lines, or a file from `load_sentences`.

        With `by_suite`, return each suite's accuracy in place of each test's verdict.
        """
        lines = suite.split("\n") if isinstance(suite, str) else arguments.corpus(suite)
        return suite_table(self._model, lines, scheduler, by_suite=by_suite)

    def tuned(self, beliefs: Beliefs, event: str, target: float) -> Grammar:
        """The grammar that gives P(event | e) = target, under the evidence of `beliefs`.

        It has the least summed KL divergence from this one, as a local optimum.
        """
        inference = engine.Inference(self._model, beliefs._inference.evidence)
        rules, note = tuned(inference, event, target)
        return Grammar(rules, (note,))

    def parse(
        self,
        sentences: Texts,
        k: int = 1,
        *,
        scheduler: str | None = None,
        decode: str | None = None,
        tagged: bool = False,
        advisor: str | Path | None = None,
        scores: Tabular | None = None,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
        prune: bool = False,
    ) -> Table:
        """Each sentence's `k` best trees. `decode` is `derivation`, `brackets` or `rules`.

        `prune` is faster, but approximate. `scores` and the channel are as in `score`.
        """
        return parses_table(
            self._model,
            arguments.sentences(sentences),
            k,
            scheduler,
            decode=decode,
            prune=prune,
            scores=arguments.scores(self._rules, scores),
            channel=arguments.channel(self._rules, missed, extra, swapped, confusions, duration),
            tagged=tagged,
            advisor=advisor,
        )

    def fold(
        self,
        sentences: Texts,
        *,
        method: str | None = None,
        gamma: float | None = None,
        scheduler: str | None = None,
    ) -> Table:
        """Each structure in dot-bracket form: of the best `tree`, or of greatest `accuracy`.

        The defaults are the grammar's `%fold` and `%gamma`, or else `tree` and 1.
        """
        lines = arguments.sentences(sentences)
        return folding.folds_table(self._model, lines, method, gamma, scheduler=scheduler)

    def pairs(
        self, sentences: Texts, *, min: float | None = None, scheduler: str | None = None
    ) -> Table:
        """The probability that one rule produces both of two words, if it is at least `min`."""
        lines = arguments.sentences(sentences)
        return folding.pairs_of_each(self._model, lines, min, scheduler=scheduler)

    def surprisal(
        self,
        sentences: Texts,
        *,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
        also: Texts = (),
        scheduler: str | None = None,
        as_typed: bool = False,
        tagged: bool = False,
        measures: Texts = (),
        difference: Texts | None = None,
        summary: bool = False,
    ) -> Table:
        """Prefix probability and surprisal in bits for each word and the end. No length bound.

        The channel's arguments are as in `given`. For a pattern or frames, see `Beliefs.surprisal`.
        `measures` name further columns. `difference` is two conditions of a loaded study, to be
        compared by region. `summary` gives a row for each sentence, the most surprising first.
        """
        channel = arguments.channel(self._rules, missed, extra, swapped, confusions, duration)
        options = arguments.by_word(also, as_typed, tagged, measures, difference, summary)
        lines = arguments.sentences(sentences)
        return surprisal_table(self._model, lines, scheduler, channel=channel, **options)

    def timeline(
        self,
        sentences: Texts,
        ask: Texts = (),
        *,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
        also: Texts = (),
        scheduler: str | None = None,
        as_typed: bool = False,
        tagged: bool = False,
        measures: Texts = (),
        difference: Texts | None = None,
        summary: bool = False,
    ) -> Table:
        """`surprisal`, then the tree's entropy, its reduction, and each question, word by word.

        In a question, `now` is the row's word.
        """
        channel = arguments.channel(self._rules, missed, extra, swapped, confusions, duration)
        options = arguments.by_word(also, as_typed, tagged, measures, difference, summary)
        lines, asks = arguments.sentences(sentences), arguments.texts(ask)
        return timeline_table(self._model, lines, scheduler, asks=asks, channel=channel, **options)

    def follow(
        self,
        ask: Texts = (),
        *,
        measures: Texts = (),
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
        also: Texts = (),
        as_typed: bool = False,
    ) -> Stream:
        """`timeline` for words that come one at a time."""
        channel = arguments.channel(self._rules, missed, extra, swapped, confusions, duration)
        asks, names, others = map(arguments.texts, (ask, measures, also))
        return Stream(Follower(self._model, asks, names, others, as_typed, channel))

    def next_words(
        self,
        prefix: str = "",
        *,
        top: int | None = None,
        missed: float = 0.0,
        extra: float = 0.0,
        swapped: float = 0.0,
        confusions: Tabular | None = None,
        duration: float = 1.0,
        also: Texts = (),
        tagged: bool = False,
    ) -> Table:
        """The distribution of the word after `prefix`, with `</s>` for the end. No length bound."""
        channel = arguments.channel(self._rules, missed, extra, swapped, confusions, duration)
        return next_table(self._model, prefix, top, arguments.texts(also), tagged, channel)

    def sample(self, count: int = 10, *, seed: int | None = None) -> Table:
        """Random finite trees with their sentences. No length bound."""
        return generate_table(self._model, count, seed)

    def substates(self, top: int = 5) -> Table:
        """Each symbol's label, its share of that label, and the words that most often begin it."""
        return substates_table(self._model, top)

    def with_substates(self, shown: bool = True) -> Grammar:
        """The same grammar, with answers in its own symbols such as `NP_3`, or else in labels."""
        return Grammar(viewed(self._rules, shown), self._notes)

    def beta(self, n: int) -> Table:
        """The probability that a symbol is the root of a subtree of j <= n words at level k."""
        return beta_table(self._model, n)

    def network(self, n: int) -> Network:
        """The Bayesian network of trees with at most `n` words."""
        check_bound(n)
        return Network(engine.Network(self._model, n))

    def train(
        self,
        sentences: Texts,
        *,
        iterations: int = 20,
        tolerance: float | None = None,
        pseudo_count: float = 0.0,
        patterns: bool = False,
        n: int | None = None,
        random_start: bool = False,
        restarts: int = 0,
        seed: int = 0,
        scheduler: str | None = None,
        tagged: bool = False,
    ) -> Iterator[TrainingStep]:
        """Inside-outside EM, one step at a time. Iteration 0 is the grammar as given.

        With `patterns`, the sentences may hold gaps, noisy words and brackets.
        """
        steps = training.train(
            self._model,
            arguments.corpus(sentences),
            tagged=tagged,
            iterations=iterations,
            tolerance=tolerance,
            pseudo_count=pseudo_count,
            patterns=patterns,
            bound=n,
            random_start=random_start,
            restarts=restarts,
            seed=seed,
            scheduler=scheduler,
        )
        yield from _training_steps(steps)

    def train_on_structures(
        self,
        files: Paths,
        *,
        iterations: int = 20,
        tolerance: float | None = None,
        pseudo_count: float = 0.0,
        encoding: str | None = None,
        scheduler: str | None = None,
    ) -> Iterator[TrainingStep]:
        """The same on the known structures in Stockholm, CT, bpseq or dot-bracket files."""
        steps = train_on_structures(
            self._model,
            read_structures(arguments.paths(files), encoding),
            iterations=iterations,
            tolerance=tolerance,
            pseudo_count=pseudo_count,
            scheduler=scheduler,
        )
        yield from _training_steps(steps)

    def adapt(
        self,
        trees: Paths,
        *,
        keep: float = adapting.KEEP,
        encoding: str | None = None,
        skip_bad: bool = False,
        notation: str | None = None,
    ) -> Grammar:
        """Add the counts of a treebank to those that the grammar expects in `keep` sentences.

        This is `train --trees`. The new grammar has the trees' words, rules and labels.
        """
        paths = arguments.paths(trees)
        rules, _, notes = adapting.adapt(
            self._model, paths, keep, encoding=encoding, skip_bad=skip_bad, notation=notation
        )
        return Grammar(rules, notes)

    def evaluate(
        self,
        trees: Paths,
        *,
        max_length: int | None = None,
        encoding: str | None = None,
        scheduler: str | None = None,
        decode: str | None = None,
        gold_tags: bool = False,
        unlabelled: bool = False,
        per_sentence: bool = False,
        evalb: bool = False,
        skip_bad: bool = False,
        advisor: str | Path | None = None,
        prune: bool = False,
    ) -> Table:
        """Bracket scores and perplexity on treebank files or folders."""
        return evaluate_table(
            self._model,
            arguments.paths(trees),
            Scoring(max_length, unlabelled, per_sentence, evalb, skip_bad, encoding),
            decode=decode,
            prune=prune,
            gold_tags=gold_tags,
            advisor=advisor,
            scheduler=scheduler,
        )

    def evaluate_structures(
        self,
        files: Paths,
        *,
        method: str | None = None,
        gamma: float | None = None,
        max_length: int | None = None,
        per_sentence: bool = False,
        encoding: str | None = None,
        scheduler: str | None = None,
    ) -> Table:
        """The pairs of `fold`, scored against the known structures in files or folders."""
        return fold_scores_table(
            self._model,
            read_structures(arguments.paths(files), encoding),
            method=method,
            gamma=gamma,
            max_length=max_length,
            per_sentence=per_sentence,
            scheduler=scheduler,
        )

    def to_cnf(self) -> Grammar:
        """A Chomsky normal form that gives every non-empty sentence the same probability."""

        return Grammar(engine.to_cnf(self._rules))

    def to_text(self, dialect: str = "pcfg") -> str:
        return translate(tidied(self._rules), dialect, to_run=True).text

    def save(self, path: str | Path, *, dialect: str | None = None) -> None:
        """Write the grammar atomically. By default the extension chooses the dialect.

        If no dialect is named and the file already has these rules, only its weights change.
        """
        if dialect is not None or not reweigh_file(path, self._rules):
            write_atomic(path, self.to_text(dialect or dialect_for(path)))

    @cached_property
    def _model(self) -> engine.Model:

        return engine.Model(self._rules)

    def _believing(self, evidence: Evidence) -> Beliefs:

        return Beliefs(engine.Inference.of(self._model, evidence))
