"""Writing a feature grammar: its rules as they were written, or else their instances."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import replace

from pcfg_tui import engine
from pcfg_tui.engine import RuleSet, Symbol, Word, category_label
from pcfg_tui.formats.grammars.choosing import FEATURES_LINE
from pcfg_tui.formats.grammars.load import parse_grammar
from pcfg_tui.formats.grammars.spelling import native_lines, spell_name, spell_symbol

_WEIGHTS_LINE = re.compile(r"(?m)^([ \t]*+%[ \t]*+weights[ \t]++)\S++")


def with_features_line(text: str) -> str:
    """The text with `%features`, so that it has features under any file name."""
    return text if FEATURES_LINE.search(text) else _with_line(text, "%features")


def with_normalized_line(text: str) -> str:
    changed, found = _WEIGHTS_LINE.subn(r"\1normalized", text)
    return changed if found else _with_line(text, "%weights normalized")


def _with_line(text: str, line: str) -> str:
    """Put the line below the comments at the top."""
    top = re.match(r"(?:[ \t]*+(?:#.*)?\n)*+", text)
    end = top.end() if top else 0
    return f"{text[:end]}{line}\n{text[end:]}"


def written_text(rules: RuleSet) -> str | None:
    """The text of the rules as written. None if that would not read back as this grammar."""
    if (ties := rules.ties) is None:
        return None
    rounded = (rule._replace(weight=float(f"{rule.weight:.15g}")) for rule in ties.written)
    conventions = rules.conventions._replace(latent=False, features=False)
    written = RuleSet(tuple(rounded), ties.start, rules.variables, conventions, rules.changes)

    def spell(symbol: Symbol) -> str:
        is_plain = isinstance(symbol, Word) or category_label(symbol) == symbol
        return spell_symbol(symbol) if is_plain else str(symbol)

    _, *lines = native_lines(written, spell, as_written=False)
    start = spell_name(ties.start) if category_label(ties.start) == ties.start else ties.start
    weights = {(rule.lhs, rule.rhs, rule.condition): rule.weight for rule in rules.rules}
    scaled = not engine.Tying(rules).sums_to_one()
    for policy in (
        ["%weights normalized"] * scaled,
        ["%weights normalized"],
        [],
        ["%weights as-written"],
    ):
        text = "\n".join(["%features", f"%start {start}", *policy, *lines, ""])
        loaded = parse_grammar(text)
        if loaded.rules is None or len(loaded.rules.rules) != len(weights):
            return None
        same = all(
            math.isclose(r.weight, weights.get((r.lhs, r.rhs, r.condition), -1), rel_tol=1e-9)
            for r in loaded.rules.rules
        )
        if same:
            return text
    return None


def numbered_instances(rules: RuleSet) -> RuleSet:
    """The same grammar with numbered substates, `NP_1` for `NP[NUM=pl]`, and no ties."""
    seen, names = Counter[str](), {}
    for name in rules.packed.names:
        label = category_label(name)
        names[name] = f"{label}_{seen[label]}"
        seen[label] += 1
    packed = replace(rules.packed, names=tuple(names.values()))
    conventions = rules.conventions._replace(features=False)
    return RuleSet(packed, names[rules.start], rules.variables, conventions, rules.changes)
