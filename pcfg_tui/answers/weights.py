"""The tables of `counts`, `contrast` and `tune`: what the rules' weights do to an answer."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from pcfg_tui import engine
from pcfg_tui.answers.as_written import written_uses
from pcfg_tui.answers.given import check_count, question_on
from pcfg_tui.answers.numbers import plain, tabulate
from pcfg_tui.answers.query import DECODE, Option, query
from pcfg_tui.answers.reasons import notes_on, require_possible
from pcfg_tui.engine import (
    Cell,
    NoAnswerError,
    Rule,
    RuleSet,
    Table,
    Tree,
    labels_of,
    log_spelling,
    lookup_each,
    with_words,
)

TUNED_RULES = 20


def em_step(inference: engine.Inference) -> tuple[engine.Vector, RuleSet]:
    """The expected counts, and the grammar after one step of EM on this evidence alone."""
    require_possible(inference)
    expectation, parameters = (
        engine.Expectation(inference.model, True),
        engine.Parameters(inference.model),
    )
    expectation.observe(inference.evidence)
    counts = expectation.counts()
    assert counts is not None
    return counts, parameters.model(parameters.maximize(parameters.given, counts, 0.0)).rules


@query("counts", top=Option("--top", "K", "Only the K rules with the greatest counts."))
def counts_table(inference: engine.Inference, top: int | None = None) -> Table:
    """How often each rule is expected to be used, given the evidence.

    Rules that no tree uses are left out. new_weight is the weight after one step of EM on this
    evidence alone: the count over the sum of the counts of its left side.
    """
    check_count("top", top)
    counts, trained = em_step(inference)
    rules = inference.model.rules.rules
    new: Sequence[float] = trained.packed.weight
    if trained.ties is not None:
        tying = engine.Tying(inference.model.rules)
        counts = tying.counts(tying.given, counts[: len(rules)])
        rules, new = tying.written, [rule.weight for rule in trained.ties.written]
    used = (-counts[: len(rules)].round(12)).argsort(kind="stable")
    used = used[counts[used] > 0]
    rows = [
        (str(rule := rules[n]), float(counts[n]), rule.weight, new[n], rule.line or None)
        for n in used[:top].tolist()
    ]
    notes = notes_on(inference)
    notes += [f"these are the first {len(rows):,} of {len(used):,} rules"] * (len(rows) < len(used))
    return tabulate(("rule", "count", "weight", "new_weight", "line"), rows, notes)


@query(
    "contrast",
    first=Option("--first", "RANK", "The rank of one tree.", default=1),
    second=Option("--second", "RANK", "The rank of the other.", default=2),
    decode=DECODE,
)
def contrast_table(
    inference: engine.Inference, first: int = 1, second: int = 2, decode: str | None = None
) -> Table:
    """The rules in which two trees differ, and the ratio that results.

    first and second count a rule's uses in each tree, and ratio is its weight to the power of
    their difference. The last row multiplies them: P(first tree) / P(second tree).
    """
    check_count("first", first)
    check_count("second", second)
    require_possible(inference)
    parses = list(islice(engine.decoded_trees(inference, decode), max(first, second)))
    if len(parses) < max(first, second):
        raise NoAnswerError(f"there is no tree {max(first, second)}; the last is {len(parses)}")
    table = differences(inference, parses[first - 1].tree, parses[second - 1].tree)
    return tabulate(table.columns, table.rows, [*notes_on(inference), *table.notes])


def differences(inference: engine.Inference, first: Tree, second: Tree) -> Table:
    rules = inference.model.rules
    trees = [_in_own_words(rules, tree) for tree in (first, second)]
    logs = [engine.log_tree_probability(inference, tree) for tree in trees]
    if -math.inf in logs:
        raise NoAnswerError("the grammar does not have both trees")
    tied = rules.ties is not None and not rules.clauses
    summed = labels_of(rules).projected and not tied
    ones, others = (written_uses(rules, tree) if tied else _uses(inference, tree) for tree in trees)
    rows: list[tuple[Cell, ...]] = []
    left = total = logs[0] - logs[1]
    for used in (ones - others) | (others - ones):
        rule = used if tied else engine.find_rule(rules, used.lhs, used.rhs, used.condition)
        weight = ratio = None
        if rule and rule.weight and not summed and rule[:2] == used[:2]:
            log_ratio = (ones[used] - others[used]) * math.log(rule.weight)
            weight, ratio, left = rule.weight, plain(log_ratio), left - log_ratio
        rows.append(
            (str(used), weight, ones[used], others[used], ratio, (rule and rule.line) or None)
        )
    notes = ["substates are summed out, so a rule between labels has no one weight"] * summed
    paid = log_spelling(first.words, trees[0].words, rules)
    if abs(paid := paid - log_spelling(second.words, trees[1].words, rules)) > 1e-9:
        rows.append(("spellings", None, None, None, plain(paid), None))
    if abs(left) > 1e-9 and not summed:
        rows.append(
            ("features" if tied else "outside variables", None, None, None, plain(left), None)
        )
    rows.append(("first / second", None, None, None, plain(total + paid), None))
    return tabulate(("rule", "weight", "first", "second", "ratio", "line"), rows, notes)


def _in_own_words(rules: RuleSet, tree: Tree) -> Tree:
    words = zip(lookup_each(tree.words, rules), tree.words, strict=True)
    return with_words(tree, (word or typed for word, typed in words))


def _uses(inference: engine.Inference, tree: Tree) -> Counter[Rule]:
    """Under the likeliest values of the outside variables."""
    model, settings = inference.model, engine.likeliest_settings(inference)
    return Counter(
        Rule(a, rhs, 0.0, when) for a, rhs, when in engine.rules_used(model, tree, settings)
    )


def tuner_for(inference: engine.Inference, ask: str, target: float) -> engine.Tuner:
    question = question_on(inference, ask)
    require_possible(inference)
    return engine.Tuner(inference, question, target)


@query(
    "tune",
    ask=Option("--ask", "EVENT", "The question.", "text", required=True),
    target=Option("--target", "P", "The probability that it should have.", "chance", required=True),
    top=Option("--top", "K", "The number of rules.", default=TUNED_RULES),
)
def tune_table(
    inference: engine.Inference, ask: str, target: float, top: int = TUNED_RULES
) -> Table:
    """The least change that gives a question a target probability.

    It lists each rule that can reach the target alone, with the other rules of its left side
    scaled in proportion, the least change of weight first.
    """
    check_count("top", top)
    tuner = tuner_for(inference, ask, target)
    found, rules = tuner.single_changes(top), tuner.rules
    rows = [(str(rules[n]), old, new, new - old, rules[n].line or None) for n, old, new in found]
    notes = [*notes_on(inference), f"{ask} now has probability {tuner.now:.6g}", *found.notes]
    notes += ["no rule can reach the target alone"] * (not rows and not found.notes)
    return tabulate(("rule", "weight", "new_weight", "change", "line"), rows, notes)


def tuned(inference: engine.Inference, ask: str, target: float) -> tuple[RuleSet, str]:
    """The grammar that reaches the target with the least divergence, and a note that says so."""
    tuner = tuner_for(inference, ask, target)
    weights, divergence, converged = tuner.joint_change()
    kind = "a local optimum" if converged else "the search for a local optimum was cut short"
    note = f"the weights move by a summed KL(old || new) of {divergence:.6g} nats; {kind}"
    return _rounded(tuner, weights), note


def _rounded(tuner: engine.Tuner, weights: engine.Floats) -> RuleSet:
    """The rules with weights that a search found. Digits past the eleventh are only noise."""
    moved = weights != tuner.given
    rounded = weights.copy()
    rounded[moved] = [float(f"{new:.11g}") for new in weights[moved].tolist()]
    return tuner.grammar(rounded)
