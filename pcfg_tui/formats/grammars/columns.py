"""Reads a large grammar straight into columns, if it is just as `convert` writes it.

That takes a quarter of the time and memory that an object for each rule does. It serves only a text
in which there is nothing to guess or to mend: directives with `%start`, and then one weighted rule
a line, with no condition, no repeat and no undefined name. Any other text is left to `read_draft`,
which gives the same result for these.
"""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain, count, groupby

from pcfg_tui.engine import RULE_LENGTH, RULES, PackedRules, RuleSet, Symbol, Word, doing
from pcfg_tui.formats.grammars.assemble import HIGHEST_SUM, settle
from pcfg_tui.formats.grammars.choosing import FEATURES_LINE
from pcfg_tui.formats.grammars.detect import FLOAT
from pcfg_tui.formats.grammars.draft import Draft, GiveUpError, Group, Options
from pcfg_tui.formats.grammars.native import PlainSymbols, read_native

_HEADER = re.compile(r"(?:(?:[#%].*)?\n)*+")
_RULE = re.compile(rf"(?m)^(\S++) ++->(.*) \[({FLOAT})\]\n")
_CHUNK = 2**18


class _NotPlainError(Exception):
    """The text is for `read_draft`."""


def read_columns(text: str, options: Options) -> tuple[Draft, RuleSet, dict[Group, float]] | None:
    """The directives and warnings, the rules, and each left side's sum. None if it is not plain."""
    if options.dialect not in (None, "pcfg") or options.log_weights is not None:
        return None
    try:
        return _read(text, options)
    except (_NotPlainError, GiveUpError, KeyError):  # KeyError: an odd token or an undefined name
        return None


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError


def _read(text: str, options: Options) -> tuple[Draft, RuleSet, dict[Group, float]]:
    header = "".join(_HEADER.findall(text[:_CHUNK])[:1])
    read_native(draft := Draft("pcfg", words_marked=True), header, "escaped")
    _require(not (draft.rules or draft.problems or draft.variables or draft.changes))
    _require(not (draft.conventions.pooled or FEATURES_LINE.search(header)))
    _require(draft.start and text.count("\n") <= RULES.most)
    first_line = header.count("\n") + 1
    lefts: dict[str, int] = defaultdict(count().__next__)
    rights: dict[str, int] = defaultdict(count().__next__)
    lhs, rhs, weight = array("i"), array("i"), array("d")
    for chunk in _chunks(text, len(header)):
        with doing(f"reading line {first_line + len(lhs):,}"):
            parts = _RULE.split(chunk)
        _require(not any(parts[::4]))
        lhs.extend(map(lefts.__getitem__, parts[1::4]))
        rhs.extend(map(rights.__getitem__, parts[2::4]))
        weight.extend(map(float, parts[3::4]))
    names, words, sides = _numbered(list(lefts), list(rights))
    start = options.start or (draft.start and draft.start[0])
    _require(words and start in names and min(weight) > 0)
    sums: dict[Group, float] = {}
    for name, runs in zip(names, _runs(lhs), strict=True):
        own = list(chain.from_iterable(weight[run] for run in runs))
        _require(len(set(chain.from_iterable(rhs[run] for run in runs))) == len(own))
        line, policy = first_line + runs[0].start, options.weights or draft.weights
        final, sums[name, ()] = settle(draft, own, policy, (name, ()), line)
        _require(final is own and sums[name, ()] <= HIGHEST_SUM)
    children = list(map(sides.__getitem__, rhs))
    packed = PackedRules(
        names,
        words,
        ((),),
        lhs,
        array("i", accumulate(map(len, children), initial=0)),
        array("i", chain.from_iterable(children)),
        weight,
        array("i", [0]) * len(lhs),
        array("i", range(first_line, first_line + len(lhs))),
        array("d", [0]) * len(lhs),
    )
    return draft, RuleSet(packed, str(start), conventions=draft.conventions), sums


def _chunks(text: str, start: int) -> Iterator[str]:
    """Whole lines from `start` on, each with its line feed."""
    last = text.rfind("]")
    while end := text.find("\n", start + _CHUNK, last) + 1:
        yield text[start:end]
        start = end
    yield text[start:].rstrip("\n") + "\n"


def _runs(lhs: array[int]) -> list[list[slice]]:
    """For each left side, the stretches of rules that have it."""
    runs: dict[int, list[slice]] = defaultdict(list)
    end = 0
    for number, run in groupby(lhs):
        begin, end = end, end + len(list(run))
        runs[number].append(slice(begin, end))
    return list(runs.values())


def _numbered(
    lefts: list[str], rights: list[str]
) -> tuple[tuple[str, ...], tuple[str, ...], list[tuple[int, ...]]]:
    """The names, the words, and each right side in their numbers, as `PackedRules` has them."""
    symbols = PlainSymbols()
    names = tuple(name for name in map(symbols.__getitem__, lefts) if isinstance(name, str))
    number: dict[Symbol, int] = {name: place for place, name in enumerate(names)}
    _require(len(number) == len(lefts) and all(right[:1] in ("", " ") for right in rights))
    tokens = {token: symbols[token] for token in dict.fromkeys(" ".join(rights).split())}
    words = dict.fromkeys(symbol for symbol in tokens.values() if isinstance(symbol, Word))
    number.update((word, ~place) for place, word in enumerate(words))
    of_token = {token: number[symbol] for token, symbol in tokens.items()}.__getitem__
    sides = [tuple(map(of_token, right.split())) for right in rights]
    _require(len(set(sides)) == len(sides) and max(map(len, sides), default=0) <= RULE_LENGTH.most)
    return names, tuple(word.text for word in words), sides
