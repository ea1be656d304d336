"""Recognising a grammar's dialect from the form of its lines."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

from pcfg_tui.formats.grammars.draft import ARROW, NUMBER, is_number
from pcfg_tui.formats.grammars.ebnf import is_jsgf
from pcfg_tui.formats.grammars.lines import START_LINE, rule_pattern, without_block_comments
from pcfg_tui.formats.grammars.sheets import find_header, guess_layout
from pcfg_tui.formats.grammars.tokens import head

_SAMPLE_LINES = 120
_LONGEST_LINE = 2_000
_CONTENT = re.compile(r"(?m)^[^\S\n]*+[^\s#%].*")
_NATIVE = re.compile(rf"\[\s*+{NUMBER}\s*+\]\s*+(?:$|[|#\\]|when\s)|\swhen\s++\w++\s*+[=!<>]")
_TRAILING_COMMENT = re.compile(r"\s#\s++[^\s;0-9(].*")
FLOAT = r"[0-9]++(?:\.[0-9]++|(?=e))(?:e[+-][0-9]++)?"
_PLAIN_LINES = {
    "pcfg": rf"\S++ ++-> .*\[{FLOAT}\](?: ++when .*)?",
    "columbia": rf"\S++ ++(?:-> .*)?; {FLOAT}",
    "parens": rf"\S++ ++-> .*\({FLOAT}\)",
    "arrow": rf"\S++ ++->.* {FLOAT}",
    "earleyx": rf"\S+->\[.*\] : {FLOAT}",
    "johnson": rf"{FLOAT} ++(?:-?{FLOAT} ++)?\S++ ++-->.*",
    "eisner": rf"{FLOAT}\t\S++(?:\t[^\t\n]*+)?",
    "tabs": rf"\S++\t[^\t\n]*+\t{FLOAT}",
    "csv": rf"lhs,rhs,probability|.*,{FLOAT}",
    "tsv": rf"lhs\trhs\tprobability|.*\t{FLOAT}",
}
"""The lines that `convert` writes. Every release has written these, so they never change."""


def plain_dialect(text: str) -> str | None:
    """The dialect in which `convert` may have written this text, but for comments and spacing."""
    first = _CONTENT.search(text)
    fitting = [
        dialect
        for dialect, line in _PLAIN_LINES.items()
        if first
        and (dialect not in ("csv", "tsv") or first[0].lstrip().startswith("lhs"))
        and re.fullmatch(plain := rf"[ \t]*+(?:{line})[ \t]*+(?:#.*)?", first[0])
        and not re.search(rf"\n(?!{plain}$|[ \t]*+(?:[#%]|$))", text, re.M)
    ]
    usual = detect(text)[0] if fitting[1:] else None
    return usual if usual in fitting else next(iter(fitting), None)


def detect(text: str) -> tuple[str, str | None]:
    """The dialect that most of the first lines have, and a doubt about it if there is one."""
    if is_jsgf(text):
        return "jsgf", None
    top = text[:20_000].split("\n")
    if layout := find_header(top):
        return ("tsv" if layout.delimiter == "\t" else "csv"), None
    plain = without_block_comments(text) if "(*" in text else text
    lines = [found[0] for found in islice(_CONTENT.finditer(plain), _SAMPLE_LINES)]
    kinds = [_kind(line) for line in lines]
    votes = Counter(kind for kind in kinds if kind not in ("unweighted", "start", "unknown"))
    if plain != text and not votes.keys() - {"arrow"} and "-->" in plain:
        return "johnson", None
    if not votes:
        if "unweighted" not in kinds and (layout := guess_layout(top[:_SAMPLE_LINES])):
            return "csv", None
        return "pcfg", None
    winner, count = votes.most_common(1)[0]
    if winner in ("arrow", "parens", "columbia"):
        weighted = [line for line, kind in zip(lines, kinds, strict=True) if kind == winner]
        return _trailing_numbers(winner, weighted, kinds.count("unweighted"))
    if winner in ("eisner", "tabs") and count <= kinds.count("unweighted"):
        return "pcfg", None
    if winner == "tabs" and _has_yield_functions(lines):
        return "discodop", None
    if winner == "tabs" and "\t" not in "".join(lines) and guess_layout(top[:_SAMPLE_LINES]):
        return "csv", None
    return winner, None


def _has_yield_functions(lines: list[str]) -> bool:
    """Whether most rules have disco-dop's column, with a 1 in it just for two children."""
    rules = list(map(rule_pattern("discodop").fullmatch, lines))
    fitting = [r for r in rules if r and ("1" in r["operator"]) == (len(r["rhs"].split()) == 2)]
    return 2 * len(fitting) > len(lines) and any("1" in rule["operator"] for rule in fitting)


def _kind(line: str) -> str:
    rule = head(line)
    if (rule is not None or line.lstrip().startswith("|")) and _NATIVE.search(line):
        return "pcfg"
    if len(line) > _LONGEST_LINE:
        line = line[: _LONGEST_LINE // 2] + " " + line[-_LONGEST_LINE // 2 :]
    if rule_pattern("earleyx").fullmatch(line):
        return "earleyx"
    if rule is not None:
        line = _TRAILING_COMMENT.sub("", line)
        endings = ("columbia", "parens", "arrow")
        return next((kind for kind in endings if rule_pattern(kind).fullmatch(line)), "unweighted")
    if (found := rule_pattern("johnson").fullmatch(line)) and found["weight"]:
        return "johnson"
    if re.fullmatch(START_LINE, line):
        return "start"
    if "\t" not in line and re.search(rf"\s{ARROW}\s", line):
        return "unknown"
    first, last = rule_pattern("eisner").fullmatch(line), rule_pattern("tabs").fullmatch(line)
    if first and last and is_number(first["lhs"]) and first["weight"].isdigit():
        return "eisner" if last["weight"].isdigit() else "tabs"
    return "eisner" if first else "tabs" if last else "unknown"


def _trailing_numbers(dialect: str, lines: list[str], unweighted: int) -> tuple[str, str | None]:
    """In `bit -> 0 | 1` the numbers are words; in `s -> np vp 8` the number is a count."""
    rules = [found for line in lines if (found := rule_pattern(dialect).fullmatch(line))]
    if any(not rule["weight"].isdigit() for rule in rules) and len(rules) >= unweighted:
        return dialect, None
    alternatives = [
        alternative.split()
        for rule in rules
        for alternative in f"{rule['rhs']} {rule['weight']}".split(" | ")
    ]
    if unweighted or {rule["weight"] for rule in rules} <= {rule["lhs"] for rule in rules}:
        return "pcfg", None
    if dialect == "arrow" and _numbers_are_words(alternatives):
        return "pcfg", None
    if dialect != "arrow":
        return dialect, None
    doubt = "the number that ends each rule is read as its weight; if it is a word, quote it"
    return dialect, doubt


def _numbers_are_words(alternatives: list[list[str]]) -> bool:
    if not all(names and is_number(names[-1]) for names in alternatives):
        return True
    odd = sum(len(names) == 1 or any(map(is_number, names[:-1])) for names in alternatives)
    return 2 * odd > len(alternatives)
