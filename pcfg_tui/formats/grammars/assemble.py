"""From rules as written to the grammar they mean: weights, repeats, the start symbol."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter

from pcfg_tui import engine
from pcfg_tui.engine import (
    RULE_LENGTH,
    RULES,
    WORLDS,
    Change,
    Derivation,
    Limit,
    LimitError,
    OutsideVariable,
    Rule,
    RuleSet,
    doubt_on_start,
    pooled,
    unknown_name,
)
from pcfg_tui.formats.grammars.directives import POSITIONS, SUBJECTS
from pcfg_tui.formats.grammars.draft import NO_WEIGHT, Draft, Group

LOWEST_SUM = 0.98
HIGHEST_SUM = 1.02
ROUNDING = 1e-12
ROOTS = ("ROOT", "TOP")

_NAMES = {"previous": "word", "left": "symbol", "following": "symbol"}
_MOST_REPEATS_TOLD = 100
_MOST_SUGGESTIONS = 20
_group = itemgetter(0, 3)
_identity = itemgetter(0, 1, 3)
_weight = itemgetter(2)


def describe(group: Group) -> str:
    lhs, condition = group
    return f"{lhs} when {' and '.join(map(str, condition))}" if condition else lhs


def grouped(rules: Sequence[Rule]) -> dict[Group, list[int]]:
    """The positions of each distribution's rules, in file order."""
    groups: dict[Group, list[int]] = defaultdict(list)
    for position, key in enumerate(map(_group, rules)):
        groups[key].append(position)
    return dict(groups)


def assemble(
    draft: Draft, start: str | None, policy: str | None
) -> tuple[RuleSet | None, dict[Group, float]]:
    """The grammar, unless the draft has errors, and each distribution's sum as written."""
    rules, policy = draft.rules, policy or draft.weights
    if not rules:
        if not draft.errors:
            draft.error(1, 1, "there are no rules; a rule looks like s -> np vp [0.8]")
        return None, {}
    within(draft, RULES, len(rules), rules[-1].line)
    if max(map(len, map(itemgetter(1), rules))) > RULE_LENGTH.most:
        longest = max(rules, key=lambda rule: len(rule.rhs))
        within(draft, RULE_LENGTH, len(longest.rhs), longest.line)
    unread = draft.errors > 0
    sums = {}
    for group, members in grouped(rules).items():
        written = list(map(_weight, map(rules.__getitem__, members)))
        told, line = len(draft.problems), rules[members[0]].line
        if draft.conventions.pooled:
            weights = [1.0 if weight == NO_WEIGHT else weight for weight in written]
            sums[group] = settle(draft, weights, "as-written", group, line)[1]
        else:
            weights, sums[group] = settle(draft, written, policy, group, line)
        if unread:
            del draft.problems[told:]  # A line that was not read may hold the missing weight.
        if weights is not written:
            for index, weight in zip(members, weights, strict=True):
                rule = rules[index]
                rules[index] = tuple.__new__(Rule, (rule[0], rule[1], weight, *rule[3:]))
    return complete(draft, start, policy, sums)


def complete(
    draft: Draft, start: str | None, policy: str | None, sums: dict[Group, float]
) -> tuple[RuleSet | None, dict[Group, float]]:
    """The rest of `assemble`, once the draft's rules have their final weights."""
    variables = _variables(draft, policy)
    chosen = _start(draft, start, {lhs: None for lhs, _ in sums})
    result = RuleSet(_merged(draft), chosen, variables, draft.conventions, _changes(draft, policy))
    _check_clauses(draft, result)
    if start is None and draft.start is None and not draft.errors and draft.unused != {chosen}:
        _check_start(draft, result)
    if not draft.errors:
        result, sums = _in_contexts(draft, result, sums)
    return (None if draft.errors else result), sums


def _in_contexts(
    draft: Draft, rules: RuleSet, sums: dict[Group, float]
) -> tuple[RuleSet, dict[Group, float]]:
    """Pool the rules if the file asks for that, and see that its contexts are not too many."""
    try:
        if draft.conventions.pooled:
            rules = pooled(rules)
            sums = dict.fromkeys(map(_group, rules.rules), 1.0)
        if draft.clauses:
            Derivation(rules)
        if rules.changes:
            engine.Model(rules).changes.check()
    except LimitError as error:
        draft.past_limit = True
        draft.error(error.line or 1, 1, error.cause)
    return rules, sums


def within(draft: Draft, limit: Limit, value: int, line: int) -> bool:
    """Whether the value is within the limit. If not, the draft has an error."""
    try:
        limit.check(value)
    except LimitError as error:
        draft.past_limit = True
        draft.error(line, 1, error.cause)
        return False
    return True


def filled(draft: Draft, weights: list[float], group: Group, line: int) -> list[float]:
    """The weights, where those that are missing share what the others leave of 1."""
    missing = weights.count(NO_WEIGHT)
    if missing in (0, len(weights)):
        return [1 / missing] * missing if missing else weights
    total = math.fsum(min(w, 2.0) for w in weights if w > 0)
    lack = f"{describe(group)} has {missing:,} of {len(weights):,} rules without a weight"
    share = max(0.0, round(1 - total, 15)) / missing
    if total > HIGHEST_SUM + ROUNDING:
        draft.error(line, 1, f"{lack}, and the others are counts; give each a count")
    else:
        draft.warn(line, 1, f"{lack}; each gets {share:.6g}, from what the others leave of 1")
    return [share if w == NO_WEIGHT else w for w in weights]


def settle(
    draft: Draft, written: list[float], policy: str | None, group: Group, line: int
) -> tuple[list[float], float]:
    """One distribution's final weights, and its sum before any scaling."""
    errors = draft.errors
    weights = filled(draft, written, group, line)
    try:
        total = math.fsum(weights if weights is written else (w for w in written if w > 0))
    except OverflowError:
        draft.error(line, 1, f"the weights of {describe(group)} are too large to add up")
        return weights, math.inf
    if draft.errors > errors:
        return weights, total
    total = total if weights is written else max(total, 1.0)
    high, low = total > HIGHEST_SUM + ROUNDING, total < LOWEST_SUM - ROUNDING
    scale = total > 0 and (policy == "normalized" or (policy is None and high))
    if total == 0 or (policy is None and (high or low)):
        use = "are taken as counts and scaled to sum to 1" if scale else "are used as written"
        draft.warn(line, 1, f"the weights of {describe(group)} sum to {total:.6g}; they {use}")
    return ([weight / total for weight in weights] if scale and total != 1 else weights), total


def _variables(draft: Draft, policy: str | None) -> tuple[OutsideVariable, ...]:
    variables, worlds = [], 1
    named = {clause.subject for clause, _, _ in draft.clauses}
    named -= {change.variable for change, _ in draft.changes}
    for name, (variable, line) in draft.variables.items():
        weights, _ = settle(draft, list(variable.weights), policy, (name, ()), line)
        variables.append(variable._replace(weights=tuple(weights)))
        worlds *= len(weights) if name in named else 1
        if not within(draft, WORLDS, worlds, line):
            worlds = 0
    return tuple(variables)


def _changes(draft: Draft, policy: str | None) -> tuple[Change, ...]:
    changes = []
    for change, (column, *columns) in draft.changes:
        name, values, written, _, line = change
        if name not in draft.variables:
            cause = unknown_name("variable", name, draft.variables)
            draft.error(line, column, f"{cause}. What changes needs a %variable line")
            continue
        for value, column in zip(values, columns, strict=True):
            if value not in (known := draft.variables[name][0].values):
                draft.error(line, column, unknown_name(f"value of {name}", value, known))
        weights, _ = settle(draft, list(written), policy, (f"%change {name}", ()), line)
        changes.append(change._replace(weights=tuple(weights)))
    lines, seen = {change.line for change in changes}, {"previous", *draft.variables}
    for clause, line, column in draft.clauses:
        if line in lines and clause.subject in SUBJECTS and clause.subject not in seen:
            cause = "a change follows a word, so it sees only previous and the variables"
            draft.error(line, column, f"{cause}, not {clause.subject}")
    return tuple(changes)


def _merged(draft: Draft) -> tuple[Rule, ...]:
    if len(set(map(hash, map(_identity, draft.rules)))) == len(draft.rules):
        return tuple(draft.rules)
    merged: dict[object, Rule] = {}
    repeats = 0
    for rule in draft.rules:
        first = merged.get(key := _identity(rule))
        if first is None:
            merged[key] = rule
            continue
        merged[key] = first._replace(
            weight=first.weight + rule.weight, pseudo_count=first.pseudo_count + rule.pseudo_count
        )
        repeats += 1
        if repeats <= _MOST_REPEATS_TOLD:
            message = f"the rule {rule} is repeated from line {first.line}; their weights add up"
            draft.warn(rule.line, 1, message)
        elif repeats == _MOST_REPEATS_TOLD + 1:
            draft.warn(rule.line, 1, "more rules are repeated from here on; their weights add up")
    return tuple(merged.values())


def _start(draft: Draft, asked: str | None, defined: dict[str, None]) -> str:
    declared = (asked, 1, 1) if asked is not None else draft.start
    if declared is None:
        roots = (name for name in defined if name in ROOTS and draft.prefer_root)
        return next(roots, draft.rules[0].lhs)
    name, line, column = declared
    if draft.dialect == "jsgf":
        name = name.strip("<>")
    if name not in defined and not draft.errors:
        draft.error(line, column, unknown_name("start symbol", name, defined))
    return name


def _check_start(draft: Draft, rules: RuleSet) -> None:
    """Nothing in the file names the start symbol, so it is a guess."""
    if (doubt := doubt_on_start(rules)) is not None:
        draft.warn(next(rule.line for rule in draft.rules if rule.lhs == rules.start), 1, doubt)


def _check_clauses(draft: Draft, rules: RuleSet) -> None:
    """An undeclared variable or value is an error. Any other unknown name just never matches."""
    unread, told, known_as = draft.errors > 0, 0, {}
    if draft.clauses:
        known_as = {"word": rules.words, "nonterminal": rules.nonterminals}
        known_as["symbol"] = rules.nonterminals | rules.words
    for clause, line, column in draft.clauses:
        subject, value = clause.subject, clause.value
        if subject in POSITIONS or isinstance(value, int):
            continue
        if subject in SUBJECTS and subject not in draft.variables:
            kind = _NAMES.get(subject, "nonterminal")
            known = known_as[kind]
            for name in value:
                if name not in known and not unread:
                    told += 1
                    near = known if told <= _MOST_SUGGESTIONS else ()
                    draft.warn(
                        line, column, f"the condition has an {unknown_name(kind, name, near)}"
                    )
        elif subject not in draft.variables:
            cause = unknown_name("variable", subject, [*draft.variables, *SUBJECTS])
            draft.error(line, column, f"{cause}. An outside variable needs a %variable line")
        elif len(value) > 1:
            draft.error(line, column, f"{subject} is a variable, so it is compared with one value")
        elif value[0] not in (values := draft.variables[subject][0].values):
            draft.error(line, column, unknown_name(f"value of {subject}", value[0], values))
