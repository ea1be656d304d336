"""A user's grammar after a change: their own text with new weights, wherever that can say it."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pcfg_tui import engine
from pcfg_tui.engine import PcfgError, Rule, RuleSet
from pcfg_tui.formats.grammars.assemble import ROUNDING, grouped
from pcfg_tui.formats.grammars.choosing import FEATURES_LINE, read_draft
from pcfg_tui.formats.grammars.draft import NO_WEIGHT, Draft, Loaded
from pcfg_tui.formats.grammars.ebnf import STYLES
from pcfg_tui.formats.grammars.feature_text import with_normalized_line
from pcfg_tui.formats.grammars.highlighting import highlight
from pcfg_tui.formats.grammars.in_place import write_over
from pcfg_tui.formats.grammars.lines import BLOCK_COMMENT
from pcfg_tui.formats.grammars.load import load_grammar, no_collection, parse_grammar
from pcfg_tui.formats.grammars.spots import with_weights
from pcfg_tui.formats.grammars.write import remark, translate
from pcfg_tui.formats.text import normalize, unix_lines


class Revision(NamedTuple):
    """A grammar's new text. One that was written `anew` is read without the old one's options."""

    text: str
    anew: bool = False
    notes: tuple[str, ...] = ()


def tidy(weight: float, noise: float = 1e-14) -> float:
    """A weight of up to ten digits, if only rounding errors set this one apart from it."""
    short = float(f"{weight:.10g}")
    return short if abs(short - weight) <= noise * weight else weight


def tidied(rules: RuleSet) -> RuleSet:
    variables = tuple(v._replace(weights=tuple(map(tidy, v.weights))) for v in rules.variables)
    changes = tuple(c._replace(weights=tuple(map(tidy, c.weights))) for c in rules.changes)
    weighted = rules.with_weights(map(tidy, rules.packed.weight))
    return replace(weighted, variables=variables, changes=changes)


def revised(loaded: Loaded, rules: RuleSet) -> Revision:
    """The text of `rules`, which were made from `loaded`, with as little changed as can be."""
    text = reweighed_text(loaded, rules)
    return written_anew(loaded, rules) if text is None else Revision(text)


def reweigh_file(path: str | Path, rules: RuleSet) -> bool:
    """If the file holds this grammar but for its weights, put those in. Returns whether it does."""
    try:
        if not os.path.isfile(path) or (loaded := load_grammar(path)).lexicon is not None:
            return False
        old = loaded.require()
    except PcfgError:
        return False
    same = old.conventions._replace(substates=rules.conventions.substates) == rules.conventions
    if not same or _weights(old).keys() != _weights(rules).keys():
        return False
    write_over(path, revised(loaded, rules).text)
    return True


def reweighed_text(loaded: Loaded, rules: RuleSet) -> str | None:
    """The text with the weights of `rules`, and nothing else changed. None if that cannot be."""
    before, after = _weights(old := loaded.require()), _weights(rules := tidied(rules))
    if before.keys() != after.keys() or (old.start, _shape(old)) != (rules.start, _shape(rules)):
        return None
    changed = {
        (lhs, condition)
        for (lhs, rhs, condition), weight in before.items()
        if not math.isclose(weight, after[lhs, rhs, condition], rel_tol=1e-14)
    }
    pairs = zip(_draws(old), _draws(rules), strict=True)
    draws = [new if tuple(map(tidy, was)) != new else () for was, new in pairs]
    text, draft = _drafted(loaded)
    if old.ties is not None:
        return _with_tied_weights(loaded, text, draft, draws, rules, changed)
    repeats: defaultdict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, rule in enumerate(draft.rules):
        repeats[_key(rule)].append(index)
    if repeats.keys() != after.keys():
        return None
    weights = {}
    for key, places in repeats.items():  # The lines of a repeated rule keep their shares of it.
        written = [max(draft.rules[n].weight, 0.0) for n in places]
        for place, part in zip(places, written, strict=True):
            share = part / sum(written) if sum(written) else 1 / len(places)
            weights[place] = after[key] * share
    needed = {n: w for n, w in weights.items() if draft.rules[n][::3] in changed}
    # Where rules had no weights, the dialect may need one for every rule now.
    attempts = (_edited(loaded, text, draft, some, draws, rules) for some in (needed, weights))
    return next(filter(None, attempts), None)


def _with_tied_weights(
    loaded: Loaded,
    text: str,
    draft: Draft,
    draws: Sequence[Sequence[float]],
    rules: RuleSet,
    changed: Container[object],
) -> str | None:
    """The text with new weights on the written rules that compete for the `changed` left sides.

    Where left sides share only some rules, their sums cannot all be 1, and a directive is added.
    """
    if (ties := rules.ties) is None or len(ties.written) != len(draft.rules):
        return None
    tying = engine.Tying(rules)
    moved = {ties.groups[n] for place, n, _ in ties.links if rules.rules[place][::3] in changed}
    weights = {n: tidy(rule.weight) for n, rule in enumerate(tying.written)}
    needed = {n: weight for n, weight in weights.items() if ties.groups[n] in moved}
    if (tying.sums_to_one() or not moved) and (
        edited := _edited(loaded, text, draft, needed, draws, rules)
    ):
        return edited
    loaded = replace(loaded, get_text=lambda: with_normalized_line(text))
    attempts = (_edited(loaded, *_drafted(loaded), w, draws, rules) for w in (needed, weights))
    return next(filter(None, attempts), None)


def normalised(loaded: Loaded) -> Revision:
    """The grammar with each distribution scaled to sum to 1."""
    rules = _normalised(loaded.require())
    text, draft = _drafted(loaded)
    if rules.ties is not None:
        return Revision(with_normalized_line(text))
    weights = {} if draft.conventions.pooled else _scaled_by_group(draft.rules)
    written = [v.weights for v, _ in draft.variables.values()] + [
        c.weights for c, _ in draft.changes
    ]
    edited = _edited(loaded, text, draft, weights, list(map(_scaled, written)), rules)
    return written_anew(loaded, rules) if edited is None else Revision(edited)


def written_anew(loaded: Loaded, rules: RuleSet, dialect: str | None = None) -> Revision:
    """The rules written afresh, with the old text's comments.

    A text in a notation that is not written, such as EBNF, is itself kept, as comments.
    """
    to_run, dialect = dialect is not None, dialect or loaded.written_dialect
    text, notes = translate(tidied(rules), dialect, to_run=to_run)
    if loaded.dialect in STYLES or (loaded.dialect == "fcfg" and not FEATURES_LINE.search(text)):
        kept, comments = "its old text", ["The grammar as it was:", *loaded.text.splitlines()]
    else:
        kept, comments = "its comments", list(_comments(loaded))
    top = "".join(f"{remark(comment)}\n" for comment in comments)
    notes += (
        f"the grammar is written anew in the {dialect} dialect" + f", with {kept}" * bool(top),
    )
    return Revision(text + top if dialect in ("csv", "tsv") else top + text, True, notes)


def _comments(loaded: Loaded) -> Iterator[str]:
    text = loaded.text
    if loaded.dialect == "johnson":
        blocks = [found[0] for found in BLOCK_COMMENT.finditer(text) if found["open"] is None]
        yield from (line.strip() for block in blocks for line in block[2:-2].splitlines())
    for line in text.split("\n"):
        spans = highlight(line, loaded.dialect) if "#" in line else []
        starts = [start for start, _, kind in spans if kind == "comment" and line[start] == "#"]
        if loaded.dialect in ("csv", "tsv") and re.match("#[^,;\t]", line):
            starts = [0]
        yield from (line[start:].lstrip("#").removeprefix(" ") for start in starts)


def _drafted(loaded: Loaded) -> tuple[str, Draft]:
    text = normalize(unix_lines(loaded.text))
    with no_collection():
        return text, read_draft(text, loaded.options, want_spots=True)


def _edited(
    loaded: Loaded,
    text: str,
    draft: Draft,
    weights: Mapping[int, float],
    draws: Sequence[Sequence[float]],
    wanted: RuleSet,
) -> str | None:
    """The text with these weights, if it then reads as the wanted grammar."""
    lines = [line for _, line in draft.variables.values()] + [c.line for c, _ in draft.changes]
    edited = with_weights(text, draft, weights, dict(zip(lines, draws, strict=True)))
    result = parse_grammar(edited, **loaded.options._asdict(), remember=False).rules
    if result is None or result.start != wanted.start:
        return None
    one, other = _weights(result), _weights(wanted)
    pairs = [(one.get(key, 0.0), other.get(key, 0.0)) for key in one.keys() | other.keys()]
    for ours, theirs in zip(_draws(result), _draws(wanted), strict=True):
        pairs += zip(ours, theirs, strict=True)
    return (
        edited if all(math.isclose(*pair, rel_tol=1e-9, abs_tol=1e-300) for pair in pairs) else None
    )


def _key(rule: Rule) -> tuple[object, ...]:
    return rule.lhs, rule.rhs, rule.condition


def _weights(rules: RuleSet) -> dict[tuple[object, ...], float]:
    return {_key(rule): rule.weight for rule in rules.rules}


def _draws(rules: RuleSet) -> list[tuple[float, ...]]:
    """The weights of each `%variable`, and then of each `%change`."""
    return [v.weights for v in rules.variables] + [c.weights for c in rules.changes]


def _shape(rules: RuleSet) -> list[object]:
    """The variables and changes without their weights."""
    return [*(v[:2] for v in rules.variables), *((*c[:2], c.condition) for c in rules.changes)]


def _normalised(rules: RuleSet) -> RuleSet:
    scaled = _scaled_by_group(every := list(rules.rules))
    weighted = rules.with_weights(scaled.get(n, rule.weight) for n, rule in enumerate(every))
    variables = (v._replace(weights=_scaled(v.weights) or v.weights) for v in rules.variables)
    changes = (c._replace(weights=_scaled(c.weights) or c.weights) for c in rules.changes)
    return replace(weighted, variables=tuple(variables), changes=tuple(changes))


def _scaled_by_group(rules: Sequence[Rule]) -> dict[int, float]:
    """By their rules' places: the new weights of the distributions that do not sum to 1."""
    weights: dict[int, float] = {}
    for members in grouped(rules).values():
        weights.update(zip(members, _scaled([rules[n].weight for n in members]), strict=False))
    return weights


def _scaled(weights: Sequence[float]) -> tuple[float, ...]:
    """The weights scaled to sum to 1, or none if they need no change."""
    missing = weights.count(NO_WEIGHT)
    total = math.fsum(weight for weight in weights if weight > 0)
    if missing == len(weights) or abs(total - 1) <= ROUNDING or not (total or missing):
        return ()
    if missing:
        share, total = max(0.0, 1 - total) / missing, max(total, 1.0)
        weights = [share if weight == NO_WEIGHT else weight for weight in weights]
    return tuple(weight / total for weight in weights)
