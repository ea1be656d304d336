"""Feature grammars: from rules with features, as written, to weighted rules between substates."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pcfg_tui.engine import (
    DERIVATION_SUBJECTS,
    LABEL,
    SLASH,
    InputError,
    LimitError,
    Rule,
    RuleSet,
    Symbol,
    Ties,
    Word,
    category_label,
    nearest,
    read_bundle,
    unknown_name,
)
from pcfg_tui.formats.grammars.assemble import complete, filled, settle
from pcfg_tui.formats.grammars.draft import NO_WEIGHT, Draft, Group, brief
from pcfg_tui.formats.grammars.instances import Expander, Instances

_PART = re.compile(r"[({]\w.*|.*\w[)}*+?]").fullmatch
_MOST_HINTS = 20


def assemble_features(
    draft: Draft, text: str, start: str | None, policy: str | None
) -> tuple[RuleSet | None, dict[Group, float]]:
    """Return the grammar of instances, unless the draft has errors, and each left side's sum."""
    lines, policy = text.split("\n"), policy or draft.weights
    first = (category_label(draft.rules[0].lhs), draft.rules[0].line, 1)
    start, line, column = (start, 1, 1) if start else draft.start or first
    written = _with_words(draft)
    _check_categories(draft, written, lines)
    _check_directives(draft)
    if draft.errors:
        return None, {}
    try:
        expander = Expander(written)
        roots = expander.symbols(start)
    except InputError as error:
        draft.past_limit = isinstance(error, LimitError)
        draft.error(error.line or line, 1, error.cause)
        return None, {}
    instances = [expander.instances(number) for number in range(len(written))]
    _tell_of_idle_parts(draft, written, instances, expander, lines)
    if not roots:
        labels = {category_label(rule.lhs): None for rule in written}
        cause = f"the start symbol {start} derives nothing, so the grammar has no sentence"
        known = category_label(start) in labels
        draft.error(line, column, cause if known else unknown_name("start symbol", start, labels))
        return None, {}
    root = roots[0] if len(roots) == 1 else f"{category_label(start)}[start]"
    if len(roots) > 1:  # A helper stands between, so that the tree has one node for both.
        for own in instances:
            own.update({f"@{lhs}": own[lhs] for lhs in roots if lhs in own})
    ties, sums = _weigh(draft, written, instances, start, policy)
    if len(roots) > 1:
        line = next(rule.line for rule in draft.rules if rule.lhs in roots)
        draft.rules += [Rule(root, (f"@{lhs}",), 1 / len(roots), (), line) for lhs in roots]
        sums[root, ()] = 1.0
    draft.start = root, line, column
    rules, sums = complete(draft, None, policy, sums)
    if rules is None:
        return None, sums
    return replace(rules, ties=replace(ties, checksum=rules.packed.checksum())), sums


def _with_words(draft: Draft) -> list[Rule]:
    """The rules, without `ε`. If no word is quoted, a name that no rule expands is a word."""
    labels = {category_label(rule.lhs) for rule in draft.rules}

    def symbol(name: Symbol) -> Symbol:
        if draft.words_marked or isinstance(name, Word) or name in labels:
            return name
        return Word(name) if category_label(name) == name else name

    return [
        rule._replace(rhs=() if rule.rhs == ("ε",) else tuple(map(symbol, rule.rhs)))
        for rule in draft.rules
    ]


def _column(lines: Sequence[str], rule: Rule, name: str) -> int:
    return max(lines[rule.line - 1].find(name), 0) + 1


def _check_categories(draft: Draft, rules: Sequence[Rule], lines: Sequence[str]) -> None:
    """Report the first category on each line that cannot be read."""
    labels, faulty = {category_label(rule.lhs) for rule in rules}, set()
    for rule in rules:
        for name in (rule.lhs, *rule.rhs):
            if isinstance(name, Word) or rule.line in faulty:
                continue
            try:
                if name.startswith("@"):
                    raise InputError("with features, a label cannot begin with @")
                if name not in labels and _PART(name):
                    raise InputError("with features, write optional and repeated parts as rules")
                read_bundle(name)
            except InputError as error:
                faulty.add(rule.line)
                column = _column(lines, rule, name) + (error.column or 1) - 1
                draft.error(rule.line, column, f"in {brief(name)}: {error.cause}")


def _check_directives(draft: Draft) -> None:
    own = draft.conventions
    others = {"%latent": own.latent, "%helpers": own.helpers, "%annotation": own.parent}
    others |= {"%markov": own.markov is not None, "%contexts pooled": own.pooled}
    for directive in filter(others.get, others):
        draft.error(1, 1, f"{directive} cannot be used with features")
    for clause, line, column in draft.clauses:
        if clause.subject in DERIVATION_SUBJECTS and clause.subject not in draft.variables:
            cause = f"a condition on {clause.subject} cannot be used with features"
            draft.error(line, column, f"{cause}; pass a feature down instead")
    draft.conventions = own._replace(latent=True, features=True)


def _tell_of_idle_parts(
    draft: Draft,
    rules: Sequence[Rule],
    instances: Sequence[Instances],
    expander: Expander,
    lines: Sequence[str],
) -> None:
    """Warn of the rules that have no instance, and tell of features that constrain nothing."""
    given: defaultdict[str, set[str]] = defaultdict(set)
    for rule in rules:
        given[category_label(rule.lhs)].update(read_bundle(rule.lhs), (LABEL, SLASH))
    hints = 0
    for rule, own in zip(rules, instances, strict=True):
        children = [name for name in rule.rhs if isinstance(name, str)]
        if not own:
            lacking = [name for name in children if category_label(name) not in given]
            lacking += [name for name in children if not expander.symbols(name)]
            why, column = "its children never agree", 1
            if lacking:
                why, column = (
                    f"nothing is derived from {lacking[0]}",
                    _column(lines, rule, lacking[0]),
                )
            if lacking and (label := category_label(lacking[0])) not in given:
                hints += 1
                close = nearest(label, given) if hints <= _MOST_HINTS else None
                why = f"no rule has {label} on the left" + f"; the nearest is {close}" * bool(close)
            draft.warn(rule.line, column, f"the rule {rule} derives nothing: {why}")
        for name in children if own else ():
            label = category_label(name)
            for feature in sorted(read_bundle(name).keys() - given[label]):
                message = f"no left side gives {label} the feature {feature}, so any {label} fits"
                draft.inform(rule.line, _column(lines, rule, name), message)


def _weigh(
    draft: Draft,
    written: Sequence[Rule],
    instances: Sequence[Instances],
    start: str,
    policy: str | None,
) -> tuple[Ties, dict[Group, float]]:
    """Put the weighted instances into the draft. Return their ties, and each left side's sum."""
    competing: defaultdict[Group, list[int]] = defaultdict(list)
    for number, (rule, own) in enumerate(zip(written, instances, strict=True)):
        for lhs in own:
            competing[lhs, rule.condition].append(number)
    # Left sides with the same written rules have the same weights, and are warned of only once.
    settled: dict[tuple[int, ...], tuple[dict[int, float], float]] = {}
    weights, sums = {}, {}
    for group, numbers in competing.items():
        if (key := tuple(numbers)) not in settled:
            given, line = [written[n].weight for n in key], written[key[0]].line
            final, total = settle(draft, given, policy, group, line)
            settled[key] = dict(zip(key, final, strict=True)), total
        weights[group], sums[group] = settled[key]
    places: dict[tuple[object, ...], int] = {}
    draft.rules, links = [], []
    for number, (rule, own) in enumerate(zip(written, instances, strict=True)):
        for lhs, sides in own.items():
            weight = weights[lhs, rule.condition][number] / len(sides)
            for rhs in sides:
                place = places.setdefault((lhs, rhs, rule.condition), len(places))
                if place == len(draft.rules):
                    draft.rules.append(Rule(lhs, rhs, weight, rule.condition, rule.line))
                else:
                    old = draft.rules[place]
                    draft.rules[place] = old._replace(weight=old.weight + weight)
                links.append((place, number, 1 / len(sides)))
    groups = _groups(len(written), settled)
    return Ties(_with_weights(written, groups, settled), start, groups, tuple(links)), sums


def _groups(size: int, competing: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    """Number the written rules alike if they compete for a left side, or do so through others."""
    leader = list(range(size))

    def find(number: int) -> int:
        while leader[number] != number:
            leader[number] = leader[leader[number]]
            number = leader[number]
        return number

    for first, *others in competing:
        for other in others:
            leader[find(other)] = find(first)
    return tuple(map(find, range(size)))


def _with_weights(
    written: Sequence[Rule], groups: Sequence[int], competing: Iterable[tuple[int, ...]]
) -> tuple[Rule, ...]:
    """Give the rules without a weight the least that any gets for a left side of their group."""
    least: dict[int, float] = {}
    for numbers in competing:
        given = [written[number].weight for number in numbers]
        if NO_WEIGHT in given:
            share = filled(Draft("fcfg"), given, ("", ()), 0)[given.index(NO_WEIGHT)]
            least[groups[numbers[0]]] = min(share, least.get(groups[numbers[0]], 1.0))
    return tuple(
        rule._replace(weight=least.get(group, 1.0)) if rule.weight == NO_WEIGHT else rule
        for rule, group in zip(written, groups, strict=True)
    )
