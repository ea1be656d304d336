"""From a rule as a pane prints it to its place in the grammar's text."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Sequence

from pcfg_tui import engine
from pcfg_tui.engine import InputError, RuleSet, Symbol, Word, labels_of, lookup

_RULE = re.compile(r"\s*(\S+) ->(?: (.*))?").fullmatch
_SYMBOL = re.compile(r"""'(?:[^'\\]|\\.)+'(?!\S)|"(?:[^"\\]|\\.)+"(?!\S)|\S+""")
_SIZES = re.compile(r"\[\d+,\d+\]$")


def rule_among(cells: Iterable[object]) -> str | None:
    """The first cell that is a rule or a production."""
    found = (_RULE(cell) for cell in cells if isinstance(cell, str))
    return next((match[0] for match in found if match and match[1] != "nil*"), None)


def line_of(rules: RuleSet, text: str) -> int:
    """For a rule between labels, the line of the heaviest among their substates."""
    lhs, _, rest = text.strip().partition(" ->")
    conditions = {" when " + " and ".join(map(str, c)): c for c in rules.packed.conditions if c}
    ending = next((ending for ending in conditions if rest.endswith(ending)), "")
    rhs = _symbols(_SYMBOL.findall(rest.removesuffix(ending)), rules)
    if (rule := engine.find_rule(rules, lhs, rhs, conditions.get(ending, ()))) is None:
        raise InputError(f"the grammar has no rule for {lhs}")
    return rule.line


def _symbols(tokens: Sequence[str], rules: RuleSet) -> list[Symbol]:
    names, symbols = labels_of(rules).members.keys() | rules.nonterminals, list[Symbol]()
    for token in tokens:
        name = token if token in names else _SIZES.sub("", token)
        if name not in names and _SYMBOL.fullmatch(name) and name[0] == name[-1] in "'\"":
            try:
                name = ast.literal_eval(name)
                symbols.append(Word(lookup(name, rules) or name))
                continue
            except (SyntaxError, ValueError):
                pass
        symbols.append(name)
    return symbols
