"""SyntaxGym's predictions: formulas about the surprisals of regions, parsed and evaluated.

The meaning is that of syntaxgym-core (Gauthier and others 2020). `(5;%a%)` is the surprisal of
region 5 in condition a, and `(*;%a%)` that of all its regions. `+` and `-` bind most tightly, then
`<`, `>` and `=`, then `&` and `|` alike, from the left. Round or square brackets group.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from pcfg_tui.engine import InputError, shorten

_TOKEN = re.compile(
    r"\(\s*(?P<region>[0-9]{1,6}|\*)\s*;\s*%(?P<condition>[^%]+)%\s*\)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|\S"
)
_LEVELS = ("&|", "<>=", "+-")
_CLOSING = {"(": ")", "[": "]"}
_DEEPEST = 50
_ROUNDING = 1e-9


class Region(NamedTuple):
    condition: str
    number: int | None
    """None stands for all the regions."""

    def __str__(self) -> str:
        return f"({'*' if self.number is None else self.number};%{self.condition}%)"


_Step: TypeAlias = Region | float | str


def add_surprisals(*bits: float) -> float:
    """Return the sum. NaN, for words after an impossible one, leaves an infinite sum infinite."""
    return math.inf if math.inf in bits and -math.inf not in bits else sum(bits)


_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": add_surprisals,
    "-": operator.sub,
    "<": lambda a, b: a < b - _ROUNDING,
    ">": lambda a, b: a > b + _ROUNDING,
    "=": lambda a, b: abs(a - b) <= 1e-3 + 1e-5 * abs(b) < math.inf,
    "&": lambda a, b: a and b,
    "|": lambda a, b: a or b,
}


class Prediction(NamedTuple):
    """A formula, as its operands and operators in postfix order."""

    steps: tuple[_Step, ...]

    @property
    def regions(self) -> list[Region]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, Region)))

    def holds(self, surprisals: Mapping[Region, float]) -> bool:
        """Evaluate the formula. A comparison with NaN is false, and so is a strict one of a tie."""
        stack: list[float] = []
        for step in self.steps:
            if isinstance(step, str):
                stack[-2:] = [_OPERATORS[step](*stack[-2:])]
            else:
                stack.append(surprisals[step] if isinstance(step, Region) else step)
        return bool(stack[0])


def parse_prediction(formula: str) -> Prediction:
    parser = _Parser(_TOKEN.finditer(formula))
    is_truth = parser.expression(0, 0)
    if parser.token is not None:
        raise parser.expected("an operator")
    if not is_truth:
        raise InputError("it compares nothing; it needs <, > or =")
    return Prediction(tuple(parser.steps))


class _Parser:
    """Recursive descent. Each method returns whether it read a truth value, and not a number."""

    def __init__(self, tokens: Iterator[re.Match[str]]) -> None:
        self._rest, self.token = tokens, next(tokens, None)
        self.steps: list[_Step] = []

    def expected(self, what: str) -> InputError:
        if self.token is None:
            return InputError(f"expected {what} at its end")
        at = self.token.start()
        rest = shorten(self.token.string[at:])
        return InputError(f"expected {what} at character {at + 1}: {rest!r}")

    def _take(self, marks: str) -> str | None:
        """Read the next token if it is one of these characters."""
        if self.token is None or (mark := self.token[0]) not in set(marks):
            return None
        self.token = next(self._rest, None)
        return mark

    def expression(self, level: int, depth: int) -> bool:
        if level == len(_LEVELS):
            return self._operand(depth)
        is_truth = self.expression(level + 1, depth)
        while mark := self._take(_LEVELS[level]):
            if {is_truth, self.expression(level + 1, depth)} != {level == 0}:
                needed = "comparison" if level == 0 else "number"
                raise InputError(f"{mark} needs a {needed} on each side")
            self.steps.append(mark)
            is_truth = level < 2
        return is_truth

    def _operand(self, depth: int) -> bool:
        if depth > _DEEPEST:
            raise InputError(f"its brackets are more than {_DEEPEST} deep")
        if opening := self._take("(["):
            is_truth = self.expression(0, depth + 1)
            if not self._take(_CLOSING[opening]):
                raise self.expected(_CLOSING[opening])
            return is_truth
        sign, token = self._take("+-"), self.token
        if token and token["number"]:
            self.steps.append(float((sign or "") + token["number"]))
        elif token and token["region"] and not sign:
            number = None if token["region"] == "*" else int(token["region"])
            self.steps.append(Region(token["condition"].strip(), number))
        else:
            raise self.expected("a number" if sign else "a region, as in (2;%match%), or a number")
        self.token = next(self._rest, None)
        return False
