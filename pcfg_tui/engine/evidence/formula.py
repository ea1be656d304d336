"""Events as Boolean formulas over the few tests that a chart can make, and their disjoint terms.

"Or" and "not" are not products of likelihoods. Subtracting totals would lose every digit of a
rare event, so a formula is split into disjoint conjunctions instead (Shannon expansion).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine.base import limits
from pcfg_tui.engine.base.cache import lazy
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.base.errors import InputError
from pcfg_tui.engine.evidence.events import (
    Address,
    And,
    Apart,
    At,
    Event,
    Is,
    Length,
    Likelihood,
    Matches,
    Nil,
    Not,
    Or,
    Pair,
    Production,
    Scores,
    Source,
    State,
    Subject,
    Within,
    timed,
)
from pcfg_tui.engine.grammar.labels import Labels, labels_of
from pcfg_tui.engine.grammar.pairing import pairing_children
from pcfg_tui.engine.grammar.rules import RuleSet, Word


@dataclass(frozen=True)
class Reads:
    """Words `start..end` are a constituent whose two or more children have these names."""

    start: int
    end: int
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Weight:
    """An atom that is always true, and multiplies its term by a P variable's likelihood."""

    value: float


Atom: TypeAlias = Is | Likelihood | Scores | At | Within | Apart | Matches | Length | Reads | Weight
"""Here no atom is about a P variable, and `At` is never about a word."""


class Literal(NamedTuple):
    atom: Atom
    holds: bool


class Junction(NamedTuple):
    """All of the parts hold, or, if not `every`, at least one."""

    every: bool
    parts: tuple[Formula, ...]


Formula: TypeAlias = Literal | Junction
TRUE, FALSE = Junction(True, ()), Junction(False, ())


def junction(every: bool, parts: Iterable[Formula]) -> Formula:
    """Join formulas by 'and' if `every`, or else by 'or'. Flatten them, and drop constants."""
    kept: list[Formula] = []
    for part in parts:
        if isinstance(part, Junction) and part.every == every:
            kept.extend(part.parts)
        elif isinstance(part, Junction) and not part.parts:
            return part
        else:
            kept.append(part)
    return kept[0] if len(kept) == 1 else Junction(every, tuple(kept))


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Literal):
        return Literal(formula.atom, not formula.holds)
    return Junction(not formula.every, tuple(map(negated, formula.parts)))


def atoms(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, Literal):
        yield formula.atom
    else:
        for part in formula.parts:
            yield from atoms(part)


def assume(formula: Formula, truth: Callable[[Atom], bool | None]) -> Formula:
    """Simplify a formula, given the values of the atoms for which `truth` is not None."""
    if isinstance(formula, Junction):
        return junction(formula.every, (assume(part, truth) for part in formula.parts))
    value = truth(formula.atom)
    if value is None:
        return formula
    return TRUE if value == formula.holds else FALSE


def _truth(known: dict[Atom, bool]) -> Callable[[Atom], bool | None]:
    return lambda atom: known.get(atom)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Junction) and formula.every else (formula,)


def disjoint_terms(formula: Formula) -> Iterator[tuple[Literal, ...]]:
    """Yield mutually exclusive conjunctions whose disjunction is the formula."""
    stack: list[tuple[Formula, tuple[Literal, ...]]] = [(formula, ())]
    steps = 0
    while stack:
        checkpoint()
        steps += 1
        limits.BOOLEAN_TERMS.check(steps // 16, "use fewer 'or' and 'not'")
        rest, chosen = stack.pop()
        if rest == TRUE:
            yield chosen
        elif sure := tuple(part for part in conjuncts(rest) if isinstance(part, Literal)):
            unsure = tuple(part for part in conjuncts(rest) if isinstance(part, Junction))
            known: dict[Atom, bool] = dict(sure) if unsure else {}
            stack.append((assume(Junction(True, unsure), _truth(known)), chosen + sure))
        elif rest != FALSE:
            atom = next(atom for atom in atoms(rest) if not isinstance(atom, Weight))
            for holds in (False, True):
                stack.append((assume(rest, _truth({atom: holds})), (*chosen, Literal(atom, holds))))


class Translator:
    """Turns events into formulas, for one grammar and bound.

    `levels(j)` is the network's highest k. `strays` says whether a seen token may have no source.
    """

    def __init__(
        self, rules: RuleSet, bound: float, levels: Callable[[int], int], strays: bool = False
    ) -> None:
        self._labels, self._bound, self._levels = labels_of(rules), bound, levels
        self._rules, self._strays = rules, strays

    @lazy
    def _pairing(self) -> tuple[tuple[str, ...], ...] | None:
        return pairing_children(self._rules)

    def formula(self, event: Event, soft: bool = True) -> Formula:
        """Translate an event. It may hold likelihoods only if `soft`."""
        match event:
            case And(events):
                return junction(True, [self.formula(part, soft) for part in events])
            case Or(events):
                return _either([self.formula(part, False) for part in events])
            case Not(Or(events)) if soft and any(isinstance(part, Pair) for part in events):
                return self.formula(And(tuple(map(Not, events))))
            case Not(Pair(start, end)) if soft and (rows := self._pairing) is not None:
                # A test on one span, where the general one below doubles the chart. Under `or`
                # each row would be a term of its own.
                self._check_end(f"pair {start} {end}", end)
                return junction(True, [Literal(Reads(start, end, row), False) for row in rows])
            case Not(inner):
                return negated(self.formula(inner, False))
            case Likelihood() | Scores() if not soft:
                raise InputError("likelihoods are evidence only, and not under 'not' or 'or'")
            case Is(Address() as address, states) if address.kind == "P":
                self.check(address)
                return _either([self._production(address, s) for s in sorted(states, key=str)])
            case Likelihood(Address(kind="P") as address):
                self.check(address)
                return self._weighted(address, event)
            case Is(Address() as address) | Likelihood(Address() as address):
                self.check(address)
                event = in_shown_names(event, self._labels)
            case Is(variable) | Likelihood(variable):
                event = replace(event, variable=timed(variable, self._rules))
            case Within(symbol, start, over=True, seen=False):
                self._check_end(f"over {start}", start)
                if isinstance(symbol, Word):
                    return _symbol_at(start, 1, 1, symbol.text)
            case Within(start=start, seen=True) if self._strays:
                # The chart counts a stray token as part of the true word that follows it.
                stray = Is(Source(start), frozenset([Nil.NIL]))
                return Junction(True, (Literal(event, True), Literal(stray, False)))
            case Pair(start, end):
                self._check_end(f"pair {start} {end}", end)
                reached, parted = Length(">=", end), Apart(start, end)
                return Junction(True, (Literal(reached, True), Literal(parted, False)))
            case At(symbol, start, end):
                self._check_end(f"{start}..{end}", end)
                if isinstance(symbol, Word):
                    return _symbol_at(start, 1, 1, symbol.text) if start == end else FALSE
        return Literal(event, True)

    def check(self, address: Address) -> None:
        limits.LEVEL.check(address.k)
        if min(address[1:]) < 1:
            raise InputError(f"{address}: i, j and k count from 1")
        self._check_end(str(address), address.i + address.j - 1)

    def _check_end(self, what: str, end: int) -> None:
        if end > self._bound:
            raise InputError(f"{what} reaches word {end}, past the length bound {self._bound}")

    def _weighted(self, address: Address, likelihood: Likelihood) -> Formula:
        """Translate likelihoods on a P variable as disjoint cases, each with its `Weight`."""
        limits.NESTING.check(len(likelihood.weights), "name fewer productions")
        formula: Formula = Literal(Weight(likelihood.otherwise), True)
        formula = formula if likelihood.otherwise else FALSE
        for state, weight in sorted(likelihood.weights, key=lambda pair: _has_sizes(pair[0])):
            test = self._production(address, state)
            hit = junction(True, [test, Literal(Weight(weight), True) if weight else FALSE])
            formula = junction(False, [hit, junction(True, [negated(test), formula])])
        return formula

    def _production(self, address: Address, state: State) -> Formula:
        """Translate `P[i,j,k] = state` into tests on N variables and on the children's names."""
        _, i, j, k = address
        if j == k == 1:
            return TRUE if state is Nil.NIL else FALSE
        if not isinstance(state, Production):
            return _symbol_at(i, j, k, state) if isinstance(state, Nil) else FALSE
        lhs, rhs, sizes = state
        loose = self._labels.has_label([lhs, *rhs])

        def named(i: int, j: int, k: int, name: str | Nil) -> Formula:
            """Test for a name at an address. If one name is a label, all are read as labels."""
            if not loose or isinstance(name, Nil) or j == k == 1:
                return _symbol_at(i, j, k, name)
            return _symbol_at(i, j, k, *self._labels.shown_as(name))

        here = named(i, j, k, lhs)
        if lhs is Nil.STAR:
            below = address_below(j, k, self._levels)
            if rhs not in ((Nil.STAR,), (self._labels.start,)) or sizes not in (None, (below,)):
                return FALSE
            lower = _symbol_at(1, *below, Nil.STAR)
            return junction(True, [here, lower if rhs == (Nil.STAR,) else negated(lower)])
        names = tuple(name for name in rhs if isinstance(name, str))
        if len(names) != len(rhs) or not names or len(names) > j or (len(names) == 1) != (k > 1):
            return FALSE
        if k > 1:
            fits = sizes in (None, ((j, k - 1),))
            return junction(True, [here, named(i, j, k - 1, names[0])]) if fits else FALSE
        parts = [here, Literal(Reads(i, i + j - 1, names), True)]
        if sizes is not None:
            if sum(width for width, _ in sizes) != j or min(map(min, sizes)) < 1:
                return FALSE
            # As many constituents as children, which tile the span, can only be the children.
            for name, (width, level) in zip(names, sizes, strict=True):
                limits.LEVEL.check(level)
                parts += [
                    named(i, width, level, name),
                    _symbol_at(i, width, level + 1, Nil.NIL),
                ]
                i += width
        return junction(True, parts)


def in_shown_names(event: Is | Likelihood, labels: Labels) -> Is | Likelihood:
    """Rewrite a finding on an N variable: with substates shown, a label becomes its substates."""
    address = event.variable
    if not isinstance(address, Address) or address.kind == "P" or address.j == address.k == 1:
        return event

    def shown(state: State) -> Sequence[State]:
        return labels.states(state) if isinstance(state, str) else [state]

    if isinstance(event, Is):
        return Is(address, frozenset(name for state in event.states for name in shown(state)))
    # A symbol's own likelihood goes before its label's.
    weights = sorted(event.weights, key=lambda pair: pair[0] in labels.numbers)
    named = {name: weight for state, weight in weights for name in shown(state)}
    return Likelihood(address, tuple(named.items()), event.otherwise)


def address_below(j: int, k: int, levels: Callable[[int], int]) -> tuple[int, int]:
    """The (j, k) that comes next below, among the network's addresses with i = 1."""
    if k > 1:
        return j, k - 1
    return next(((w, levels(w)) for w in range(j - 1, 0, -1) if levels(w)), (1, 1))


def _has_sizes(state: State) -> bool:
    return isinstance(state, Production) and state.sizes is not None


def _symbol_at(i: int, j: int, k: int, *states: str | Nil) -> Formula:
    return Literal(Is(Address("N", i, j, k), frozenset(states)), True)


def _either(parts: list[Formula]) -> Formula:
    """Return the disjunction, with the positive `Is` tests on each variable merged into one."""
    states: dict[Subject, frozenset[State]] = {}
    others = []
    for part in parts:
        if isinstance(part, Literal) and part.holds and isinstance(part.atom, Is):
            states[part.atom.variable] = (
                states.get(part.atom.variable, frozenset()) | part.atom.states
            )
        else:
            others.append(part)
    return junction(False, [*(Literal(Is(*pair), True) for pair in states.items()), *others])
