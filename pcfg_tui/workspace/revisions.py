"""Changes to the grammar in view that wait to be accepted: tuning, an EM step, the normal form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.answers import weights
from pcfg_tui.engine import NoAnswerError, RuleSet, nullable
from pcfg_tui.formats.grammars import Loaded
from pcfg_tui.workspace.answer import Answer, WorkingGrammar
from pcfg_tui.workspace.learning import CHANGES_SHOWN, Listener, Proposal
from pcfg_tui.workspace.sheets import Column, Kinds, Row, Sheet

_COUNTS: Kinds = {"rule": "text", "count": "number", "weight": "number", "new_weight": "number"}
_TUNED = (Column("rule"), Column("weight", "number"), Column("new_weight", "number"))


def _proposal(
    grammar: WorkingGrammar, loaded: Loaded, rules: Callable[[], RuleSet], sheet: Sheet, note: str
) -> Proposal:
    return Proposal(rules, Path(), sheet, (note,), None, grammar, loaded)


def em_step(answer: Answer, loaded: Loaded, to: Listener) -> None:
    table = weights.counts_table(answer.inference, CHANGES_SHOWN)
    sheet = Sheet.of(table, _COUNTS, "Expected counts, and one EM step")
    rules = weights.em_step(answer.inference)[1]
    note = "A new weight is its count over those of its left side. Their unused rules get 0."
    to.propose(_proposal(answer.grammar, loaded, lambda: rules, sheet, note))


def normal_form(grammar: WorkingGrammar, loaded: Loaded, to: Listener) -> None:
    rules = engine.to_cnf(old := grammar.rules)
    count = len(rules.rules)
    rows = [
        Row((str(rules.rules[n]), rules.rules[n].weight)) for n in range(min(count, CHANGES_SHOWN))
    ]
    notes = (f"the first {len(rows):,} of {count:,} rules",) * (len(rows) < count)
    sheet = Sheet(_TUNED[:2], rows, notes, "Chomsky normal form")
    note = f"{len(old.rules):,} rules become {count:,}. Each sentence keeps its probability"
    note += ", but the empty one is lost." if old.start in nullable(old.rules) else "."
    to.propose(_proposal(grammar, loaded, lambda: rules, sheet, note))


def tune(answer: Answer, loaded: Loaded, ask: str, target: float, to: Listener) -> None:
    """Each row's value is a proposal of its own. The one for all rules together comes later."""
    grammar, tuner = answer.grammar, weights.tuner_for(answer.inference, ask, target)
    found = tuner.single_changes(weights.TUNED_RULES)
    sheet = Sheet(_TUNED, (), found.notes, f"{ask}: from {tuner.now:.3g} to {target:g}", True)
    sheet = replace(sheet, empty="No rule can reach the target alone.")

    def alone(rule: int, weight: float) -> RuleSet:
        return tuner.grammar(tuner.weights_with(rule, weight))

    def propose() -> None:
        listed = replace(sheet, rows=tuple(rows))
        to.propose(
            replace(rows[0].value, changes=listed) if rows else Proposal(None, Path(), listed, ())
        )

    rows = []
    for number, old, new in found:
        rule = tuner.rules[number]
        note = f"{rule} becomes {new:.4g}. The other rules of {rule.lhs} scale in proportion."
        own = _proposal(grammar, loaded, partial(alone, number, new), Sheet(), note)
        rows.append(Row((str(rule), old, new), own))
    propose()
    to.say("Looking for a change to all rules together…")
    try:
        rules, note = weights.tuned(answer.inference, ask, target)
    except NoAnswerError:
        return
    together = _proposal(grammar, loaded, lambda: rules, Sheet(), f"All together, {note}.")
    rows.append(Row(("all rules together", None, None), together, role="strong"))
    propose()
