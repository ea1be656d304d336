"""Which of a symbol's distributions applies, and the few facts about a node that decide it."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.grammar.derivation import Derivation, Facts, fact
from pcfg_tui.engine.grammar.rules import COMPARISONS, Clause, Condition, RuleSet, Setting

History: TypeAlias = tuple[str, ...]
"""The longest run of preceding words that begins some `previous` clause."""


class Context(NamedTuple):
    """All that conditions can see of a node, but the derivation. An empty one has j = k = 0."""

    setting: Setting = ()
    history: History = ()
    i: int = 1
    j: int = 0
    k: int = 0


class Contexts:
    """The conditions of a grammar."""

    def __init__(self, rules: RuleSet) -> None:
        self.conditions: dict[str, dict[Condition, None]] = {}
        for rule in rules.rules if rules.clauses else ():
            if rule.condition:
                self.conditions.setdefault(rule.lhs, {})[rule.condition] = None
        self.derivation = Derivation(rules)
        self.horizon = dict.fromkeys("ijk", 0)
        """From this value on, no clause tells one i, j or k from the next. 0 if none asks."""
        self.named_values: dict[str, set[str]] = {}
        self._beginnings: set[History] = {()}
        self._changes = bool(rules.changes)
        of_changes = [clause for change in rules.changes for clause in change.condition]
        words: set[str] = set()
        for number, (subject, _, value) in enumerate([*rules.clauses, *of_changes]):
            if isinstance(value, int):
                self.horizon[subject] = max(self.horizon[subject], value + 1, 1)
            elif subject == "previous":
                # A change sees its last word as it is produced, so no history needs to hold that.
                kept = len(value) - (number >= len(rules.clauses))
                self._beginnings.update(value[: end + 1] for end in range(kept))
                words.update(value)
            elif subject not in self.derivation.subjects:
                self.named_values.setdefault(subject, set()).update(value)
        self.longest_history = max(map(len, self._beginnings))
        self.named_words = sorted(words)

    @property
    def positional(self) -> bool:
        """Whether a chart node must know how many words precede it."""
        return self._changes or any(self.horizon.values())

    def clauses(self, lhs: str, subject: str) -> list[tuple[str, ...]]:
        """The names that the conditions of `lhs` compare `subject` with."""
        return [
            clause.value
            for condition in self.conditions.get(lhs, ())
            for clause in condition
            if clause.subject == subject and not isinstance(clause.value, int)
        ]

    def advance(self, history: History, word: str | None) -> History:
        """The history after one more word. None stands for any word that no clause names."""
        if word is None:
            return ()
        run = (*history, word)
        while run not in self._beginnings:
            run = run[1:]
        return run

    def reduced(self, context: Context) -> Context:
        """The same context for every clause, with numbers past the horizon made equal."""
        setting, history, i, j, k = context
        horizon = self.horizon
        return Context(
            setting, history, min(i, horizon["i"]), min(j, horizon["j"]), min(k, horizon["k"])
        )

    def choose(self, lhs: str, facts: Facts, context: Context) -> Condition:
        """The first condition of `lhs` that holds, or () for its plain rules."""
        for condition in self.conditions.get(lhs, ()):
            if self.holds(condition, facts, context):
                return condition
        return ()

    def holds(self, condition: Condition, facts: Facts, context: Context) -> bool:
        return all(self._holds(clause, facts, context) for clause in condition)

    def _holds(self, clause: Clause, facts: Facts, context: Context) -> bool:
        subject, op, value = clause
        if isinstance(value, int):
            return COMPARISONS[op](getattr(context, subject), value)
        if subject in self.derivation.subjects:
            equal = fact(clause) in facts
        elif subject == "previous":
            equal = context.history[-len(value) :] == value
        else:
            equal = (subject, value[0]) in context.setting
        return equal == (op == "=")
