"""Everything that is wrong with a grammar, or worth knowing about it, line by line."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from pcfg_tui import engine
from pcfg_tui.engine import (
    Condition,
    InputError,
    Rule,
    RuleSet,
    Symbol,
    Table,
    Word,
    finishing,
    nearest,
    reachable,
    unary_cycles,
    verdicts,
)
from pcfg_tui.formats.grammars import Loaded, Problem
from pcfg_tui.formats.grammars.assemble import HIGHEST_SUM, LOWEST_SUM, ROUNDING, describe
from pcfg_tui.formats.grammars.draft import WITH_LEXICON, Severity, brief, is_number
from pcfg_tui.formats.grammars.fitting import listed
from pcfg_tui.formats.grammars.load import no_collection

_MOST_HINTS = 20
_MOST_ALIKE = 10
_SAMPLE_WORDS = 6


def problems(loaded: Loaded, model: engine.Model | None = None) -> list[Problem]:
    """The reader's problems and, if the grammar loads, what its rules imply; in line order."""
    found = list(loaded.problems)
    if (rules := loaded.rules) is not None:
        with no_collection(), engine.doing("looking at the rules"):
            check = _Check(loaded, rules)
        for part in (
            check.sums,
            lambda: check.few(check.symbols(), "symbols"),
            lambda: check.few(check.words(), "words"),
            check.conditions,
            lambda: check.cycles_and_mass(model or engine.Model(rules)),
        ):
            engine.checkpoint()
            found += part()
    return sorted(found, key=lambda problem: problem.line)


def check_table(loaded: Loaded, model: engine.Model | None = None) -> Table:
    rows = []
    for problem in problems(loaded, model):
        source, line = loaded.place(problem.line)
        where = "" if source == loaded.source else f"in {os.path.basename(source or '')}: "
        rows.append((line, problem.severity, where + problem.message, problem.column))
    notes = () if loaded.rules is None else (summary(loaded, loaded.rules),)
    return Table(("line", "severity", "message", "column"), rows, notes)


def summary(loaded: Loaded, rules: RuleSet) -> str:
    """What was read, with words from all over the file, so that a misreading is plain to see."""
    words = list(rules.words)
    sample = ", ".join(map(brief, words[:: 1 + (len(words) - 1) // _SAMPLE_WORDS or 1]))
    start, count = rules.start, f"{len(rules.rules):,}"
    if rules.ties is not None:
        start, count = rules.ties.start, f"{len(rules.ties.written):,} with {count} instances"
    return (
        f"read in the {loaded.dialect} dialect: start {start}, rules {count}, "
        f"nonterminals {len(rules.nonterminals):,}, words {len(words):,}"
    ) + (f", such as {sample}" if words else "")


def _gravity(sums: Iterable[float]) -> Severity:
    near = all(LOWEST_SUM - ROUNDING <= total <= HIGHEST_SUM + ROUNDING for total in sums)
    return "info" if near else "warning"


def _telling(rules: Iterable[Rule]) -> Iterator[Rule]:
    """Without the bulk of a lexicon: rules to one word whose left side and word were both seen."""
    seen: set[object] = set()
    for rule in rules:
        if len(rule.rhs) == 1 and isinstance(rule.rhs[0], Word):
            news = rule.rhs[0], (rule.lhs, rule.condition, rule.weight > 0)
            if seen.issuperset(news):
                continue
            seen.update(news)
        yield rule


class _Check:
    def __init__(self, loaded: Loaded, rules: RuleSet) -> None:
        self.loaded = loaded
        self.rules = rules
        every = tuple(_telling(rules.rules))
        engine.checkpoint()
        backwards = every[::-1]
        self.first_rule = {rule.lhs: rule for rule in backwards}
        self.first_use = {symbol: rule for rule in backwards for symbol in rule.rhs}
        self.group_line = {(rule.lhs, rule.condition): rule.line for rule in backwards}
        self.live = [rule for rule in every if rule.weight > 0]
        engine.checkpoint()
        self.ends = finishing(self.live)
        engine.checkpoint()
        reached = reachable(every, rules.start)
        self.unreached = [name for name in rules.nonterminals if name not in reached]
        self.hints = 0
        self.told = {p.message.partition(" is never expanded")[0] for p in loaded.problems}
        """Among others, the names that the reader has warned of."""
        numbered = rules.conventions.latent and not rules.conventions.features
        self.learned = numbered or loaded.dialect in WITH_LEXICON
        """A program wrote the grammar, and nobody will mend it line by line."""

    @cached_property
    def lines(self) -> list[str]:
        return self.loaded.text.split("\n")

    def few(self, alike: Iterable[Problem], what: str) -> list[Problem]:
        """The problems, or of a learned grammar only the errors and the first of the others."""
        found = list(alike)
        if not self.learned or len(found) <= _MOST_ALIKE + 1:
            return found
        found.sort(key=lambda problem: problem.severity != "error")
        more = f"{len(found) - _MOST_ALIKE:,} more remarks on {what} are not listed"
        return [*found[:_MOST_ALIKE], found[_MOST_ALIKE]._replace(column=1, message=more)]

    def at(self, rule: Rule, severity: Severity, message: str, symbol: Symbol = "") -> Problem:
        """A problem on the rule's line, at the symbol if it is to be found there."""
        line = self.lines[rule.line - 1] if symbol and 0 < rule.line <= len(self.lines) else ""
        return Problem(rule.line, line.rfind(f" {symbol}") + 2 if symbol else 1, severity, message)

    def sums(self) -> Iterator[Problem]:
        """The sums that are off 1 and that the reader has not spoken of."""
        told = {p.line for p in self.loaded.problems if p.message.startswith("the weights of")}
        off = {
            group: total
            for group, total in self.loaded.sums.items()
            if abs(total - 1) > engine.NEGLIGIBLE and self.group_line[group] not in told
        }
        if self.learned and len(off) > _MOST_ALIKE:
            low, high = min(off, key=off.__getitem__), max(off, key=off.__getitem__)
            message = (
                f"the weights of {len(off):,} symbols do not sum to 1, but to between "
                f"{off[low]:.6g} ({describe(low)}) and {off[high]:.6g} ({describe(high)})"
            )
            yield Problem(self.group_line[next(iter(off))], 1, _gravity(off.values()), message)
            return
        if self.rules.ties is not None:  # Instances of the same written rules are told of once.
            off = dict({(self.group_line[g], t): (g, t) for g, t in reversed(off.items())}.values())
        for group, total in off.items():
            message = f"the weights of {describe(group)} sum to {total:.8g}, not 1"
            yield Problem(self.group_line[group], 1, _gravity([total]), message)

    def symbols(self) -> Iterator[Problem]:
        start = self.rules.start
        if self.rules.ties is not None:
            yield from self._unreached_as_written(self.rules.ties)
            return
        for name in self.rules.nonterminals:
            if name not in self.first_rule:
                if name in self.told:
                    continue
                message = f"{name} is never expanded: no rule has it on the left{self._hint(name)}"
                yield self.at(self.first_use[name], "warning", message, name)
            elif name not in self.ends:
                message = f"{name} never finishes: no derivation from it ends in words"
                if name == start:
                    message += ", so the grammar has no sentence"
                yield self.at(
                    self.first_rule[name], "error" if name == start else "warning", message
                )
        for name in self.unreached:
            if name in self.first_rule:
                message = f"{name} is never reached from the start symbol {start}"
                yield self.at(self.first_rule[name], "warning", message)

    def _unreached_as_written(self, ties: engine.Ties) -> Iterator[Problem]:
        """Each written left side of which no instance is reached. The reader tells of the rest."""
        lost, packed = set(self.unreached), self.rules.packed
        used = {n for place, n, _ in ties.links if packed.names[packed.lhs[place]] not in lost}
        idle = sorted({n for _, n, _ in ties.links} - used, reverse=True)
        for rule in {ties.written[n].lhs: ties.written[n] for n in idle}.values():
            message = f"{rule.lhs} is never reached from the start symbol {ties.start}"
            yield self.at(rule, "warning", message)

    @cached_property
    def _sources(self) -> dict[Rule, Rule]:
        """By instance: its rule as written."""
        ties = self.rules.ties
        return {self.rules.rules[at]: ties.written[n] for at, n, _ in ties.links} if ties else {}

    def _hint(self, name: str) -> str:
        rule = self.first_use[name]
        if is_number(name.strip("()")) and rule.rhs[-1] == name:
            return f"; if it is a weight, write [{name.strip('()')}]"
        self.hints += 1
        close = nearest(name, self.first_rule) if self.hints <= _MOST_HINTS else None
        if close is not None and close.casefold() == name.casefold():
            return f"; did you mean {close}?"
        lexical = len(rule.rhs) == 1 and not name.isupper()
        capitals = self.rules.start[:1].isupper()
        if name in self.rules.words or lexical or (capitals and not name[:1].isupper()):
            return f"; it is probably a word missing its quotes: {name!r}"
        return "" if close is None else f"; the nearest that is expanded is {close}"

    def words(self) -> Iterator[Problem]:
        lost = [name for name in self.unreached if name in self.first_rule]
        folded = {name.casefold(): name for name in self.first_rule}
        for word in self.rules.words:
            rule = self.first_use[Word(word)]
            if " " in word and self.rules.conventions.tokens != "characters":
                message = f"the word {word!r} has a space in it, so a pattern cannot name it"
                yield self.at(rule, "warning", message)
            elif not self.loaded.words_marked and len(rule.rhs) > 1 and word not in self.told:
                like_a_name = word.isupper() and self.rules.start.isupper()
                if (
                    word not in self.first_rule
                    and lost
                    and (like_a_name or word.casefold() in folded)
                ):
                    message = f"{word} is never expanded, so it is read as a word"
                    yield self.at(
                        rule, "warning", f"{message}; is it meant for {listed(lost)}?", word
                    )

    def conditions(self) -> Iterator[Problem]:
        for lhs, condition, reason in verdicts(self.rules):
            line = self.group_line.get((lhs, condition), self.first_rule[lhs].line)
            yield Problem(line, *self._verdict(lhs, condition, reason, line))
        for change, why in engine.idle_changes(self.rules):
            yield Problem(change.line, 1, "warning", f"{change} can never apply: {why}")
        named = {clause.subject for clause in self.rules.clauses}
        named |= {clause.subject for change in self.rules.changes for clause in change.condition}
        for name, _, _ in self.rules.variables:
            if name not in named and name not in self.rules.changing:
                declared = (
                    n for n, t in enumerate(self.lines, 1) if "%variable" in t and name in t
                )
                yield Problem(next(declared, 1), 1, "warning", f"no condition names {name}")

    def _verdict(
        self, lhs: str, condition: Condition, reason: str | None, line: int
    ) -> tuple[int, Severity, str]:
        if reason is None:
            return 1, "warning", f"{lhs} has no plain rules, so it fails where no condition holds"
        if not condition:
            return 1, "info", f"the plain rules of {lhs} never apply: {reason}"
        column = self.lines[line - 1].rfind("when ") + 1 if line <= len(self.lines) else 1
        return max(column, 1), "warning", f"{describe((lhs, condition))} can never apply: {reason}"

    def cycles_and_mass(self, model: engine.Model) -> Iterator[Problem]:
        top = self.first_rule[self.rules.start]
        try:
            engine.validate(model)
        except InputError as error:
            yield Problem(error.line or top.line, 1, "error", error.cause)
            return
        cycles = dict.fromkeys(map(self._cycle, unary_cycles(self.live)))
        yield from self.few(cycles, "unary cycles")
        if self.rules.start in self.ends:
            try:
                yield from self._mass(model, top)
            except InputError as error:
                yield self.at(top, "info", f"the total mass is not computed: {error.cause}")

    def _cycle(self, cycle: Sequence[Rule]) -> Problem:
        rules = listed(str(self._sources.get(rule, rule)) for rule in cycle)
        message = f"a unary cycle, which is summed exactly: {rules}"
        return self.at(cycle[0], "info", message)

    def _mass(self, model: engine.Model, top: Rule) -> Iterable[Problem]:
        with engine.doing("finding the total mass"):
            mass = engine.masses(model)
        total = mass[self.rules.start]
        if total == math.inf:
            names = listed(name for name, value in mass.items() if value == math.inf)
            message = f"the total mass is infinite: the weights of {names} sum to too much"
            return [self.at(top, "warning", f"{message}; try --weights normalized")]
        found = [self.at(top, "info", f"total mass {total:.9g}")]
        if total > 0:
            with engine.doing("finding the expected length"):
                length = engine.expected_length(model)
            amount = f"{length:.9g} words" if length < math.inf else "infinite (a critical grammar)"
            given = ", of the sentences that end" if total < 1 - engine.NEGLIGIBLE else ""
            found.append(self.at(top, "info", f"expected length {amount}{given}"))
        for group in engine.runaway_symbols(model) if total < 1 - engine.NEGLIGIBLE else ():
            if self.rules.clauses and self._leaks():
                break
            message = (
                f"the grammar is inconsistent: derivations of {listed(group)} may never end, "
                f"so all sentences together have probability {total:.9g}"
            )
            found.append(self.at(self.first_rule[group[0]], "warning", message))
        return found

    def _leaks(self) -> bool:
        """Whether missing weight or missing rules could account for the mass that is lost."""
        return (
            any(total < 1 - engine.NEGLIGIBLE for total in self.loaded.sums.values())
            or len(self.ends) < len(self.rules.nonterminals)
            or any(verdict.reason is None for verdict in verdicts(self.rules))
        )
