"""Writing weights that were computed: without float noise, and into the user's own text."""

from __future__ import annotations

import math
from dataclasses import replace

from pcfg_tui.engine import RuleSet
from pcfg_tui.formats.grammars.assemble import grouped
from pcfg_tui.formats.grammars.draft import Loaded
from pcfg_tui.formats.grammars.load import parse_grammar
from pcfg_tui.formats.grammars.normalise import alike, put_weights
from pcfg_tui.formats.grammars.reading import read_draft
from pcfg_tui.formats.text import normalize, unix_lines


def tidy(weight: float, noise: float = 1e-14) -> float:
    """A weight of up to ten digits, if only rounding errors set this one apart from it."""
    short = float(f"{weight:.10g}")
    return short if abs(short - weight) <= noise * weight else weight


def tidied(rules: RuleSet) -> RuleSet:
    variables = tuple(v._replace(weights=tuple(map(tidy, v.weights))) for v in rules.variables)
    changes = tuple(c._replace(weights=tuple(map(tidy, c.weights))) for c in rules.changes)
    weighted = rules.with_weights(map(tidy, rules.packed.weight))
    return replace(weighted, variables=variables, changes=changes)


def reweighed_text(loaded: Loaded, rules: RuleSet) -> str | None:
    """The text with the weights of `rules`, which are its own rules. Comments and layout stay.

    None if that cannot be done, as when a rule is repeated or a variable's prior has changed.
    """
    old = loaded.require()
    if (
        loaded.indirect
        or loaded.written_dialect != loaded.dialect
        or (old.variables, old.changes) != (rules.variables, rules.changes)
    ):
        return None
    if (old.packed.lhs, old.packed.rhs) != (rules.packed.lhs, rules.packed.rhs):
        return None
    text = normalize(unix_lines(loaded.text))
    draft = read_draft(text, loaded.dialect, want_spots=True)
    before, after = old.packed.weight, rules.packed.weight
    if draft.indirect or not len(draft.rules) == len(before) == len(after):
        return None
    changes = {
        n: tidy(after[n])
        for members in grouped(draft.rules).values()
        if any(not math.isclose(before[n], after[n], rel_tol=1e-14) for n in members)
        for n in members
    }
    lines = text.split("\n")
    put_weights(draft, changes, lines)
    edited = "\n".join(lines)
    result = parse_grammar(edited, dialect=loaded.dialect, start=old.start, remember=False).rules
    return edited if result and alike(result, rules) else None
