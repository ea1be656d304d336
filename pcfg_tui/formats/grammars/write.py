"""Writing a grammar in any dialect, so that it reads back with the same probabilities."""

from __future__ import annotations

import csv
import dataclasses
import io
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from pcfg_tui.engine import InputError, Rule, RuleSet, Symbol, Word, scheme_of, unknown_name
from pcfg_tui.formats.escapes import spreadsheet, visible
from pcfg_tui.formats.grammars import fitting
from pcfg_tui.formats.grammars.assemble import ROOTS
from pcfg_tui.formats.grammars.draft import DIALECTS, brief
from pcfg_tui.formats.grammars.feature_text import numbered_instances, written_text
from pcfg_tui.formats.grammars.load import no_collection, parse_grammar
from pcfg_tui.formats.grammars.runnable import PROGRAMS, runnable
from pcfg_tui.formats.grammars.spelling import (
    convention_lines,
    native_lines,
    needs_as_written,
    number,
    spell_word,
)
from pcfg_tui.formats.grammars.tokens import NLTK_NAME, head

_TEMPLATES = {
    "nltk": "{lhs} -> {rhs} [{weight}]",
    "eisner": "{weight}\t{lhs}\t{rhs}",
    "tabs": "{lhs}\t{rhs}\t{weight}",
    "johnson": "{weight} {lhs} --> {rhs}",
    "columbia": "{lhs} -> {rhs} ; {weight}",
    "arrow": "{lhs} -> {rhs} {weight}",
    "parens": "{lhs} -> {rhs} ({weight})",
    "brackets": "{lhs} -> {rhs} [{weight}]",
    "earleyx": "{lhs}->[{rhs}] : {weight}",
}
_WITH_COMMENTS = ("pcfg", "nltk", "eisner", "columbia")
_MAY_QUOTE = ("johnson", "arrow", "parens", "columbia", "csv", "tsv")


class Translation(NamedTuple):
    """A grammar's text, and what had to change on the way."""

    text: str
    notes: tuple[str, ...] = ()


def dialect_for(path: str | Path) -> str:
    """The dialect that a file's extension asks for."""
    extension = Path(str(path).lower().removesuffix(".gz")).suffix[1:]
    return extension if extension in ("csv", "tsv") else "pcfg"


def write_grammar(rules: RuleSet, dialect: str = "pcfg", comment: str = "") -> str:
    return translate(rules, dialect, comment).text


def translate(
    rules: RuleSet, dialect: str = "pcfg", comment: str = "", *, to_run: bool = False
) -> Translation:
    """Write the grammar. What a dialect cannot express is an error, or is told in the notes.

    With `to_run`, it is changed as far as the program that the dialect comes from needs.
    """
    if dialect not in DIALECTS:
        raise InputError(unknown_name("dialect", dialect, DIALECTS))
    has_words = bool(rules.words)
    top = "".join(f"{remark(line)}\n" for line in comment.splitlines() if dialect in _WITH_COMMENTS)
    if rules.conventions.features:
        if dialect == "pcfg" and (text := written_text(rules)) is not None:
            return Translation(top + text)
        text, told = translate(numbered_instances(rules), dialect, comment, to_run=to_run)
        return Translation(text, ("features are written out, as numbered substates", *told))
    with no_collection():
        rules = dataclasses.replace(rules, rules=tuple(rules.rules))  # They are walked many times.
        if dialect == "pcfg":
            notes: list[str] = []
            fitted = rules if has_words else fitting.without_dead_ends(rules, notes)
            if to_run and not rules.clauses:
                fitted = fitting.spelled_out(fitted, False, notes)
            text = "\n".join(native_lines(fitted)) + "\n"
        else:
            notes = _losses(rules, dialect)
            fitted = fitting.spelled_out(rules, True, notes)
            if to_run := to_run and dialect in PROGRAMS:
                fitted = runnable(fitted, dialect, notes)
            text = _checked_text(fitted, dialect, notes, to_run)
    if dialect != "johnson" and any(rule.pseudo_count for rule in rules.rules):
        notes.append("pseudo-counts are left out; only the johnson dialect has them")
    return Translation(top + text, tuple(notes))


def remark(line: str) -> str:
    """A comment that no reader takes for a rule of the symbol #."""
    comment = f"# {visible(line.expandtabs())}".rstrip()
    return "#" + comment if head(comment) else comment


def _losses(rules: RuleSet, dialect: str) -> list[str]:
    if rules.clauses or rules.variables:
        what = "conditions" if rules.clauses else "outside variables"
        raise InputError(f"the {dialect} dialect cannot express {what}; only pcfg can")
    if needs_as_written(rules):
        cause = f"in the {dialect} dialect, weights that sum to more than 1.02 are read as counts"
        raise InputError(f"{cause}; use the pcfg dialect, or --weights normalized")
    if dialect == "nltk":
        for word in rules.words:
            if "'" in word and '"' in word:
                raise InputError(f"NLTK cannot read {brief(word)}, a word with both kinds of quote")
    conventions = rules.conventions
    if dialect == "earleyx" and scheme_of(rules.words, "earleyx") == conventions.classes:
        conventions = conventions._replace(unknown=False)  # Its reader tells them from the words.
    lost = " or ".join(line.split()[0] for line in convention_lines(conventions))
    return [f"the {dialect} dialect has no {lost}, so those lines are left out"] if lost else []


def _checked_text(rules: RuleSet, dialect: str, notes: list[str], to_run: bool) -> str:
    """The first way of writing the grammar that reads back, with no dialect named, as itself."""
    rules = fitting.start_first(rules)
    if dialect == "nltk":
        rules = fitting.summing_to_one(rules, notes)
    elif dialect != "earleyx":
        rules = fitting.without_dead_ends(rules, notes)
    misread = rules.rules[0]
    for must_change, quoted in _attempts(rules, dialect):
        if quoted and to_run:
            continue
        changes: list[str] = []
        fitted = fitting.renamed(rules, must_change, changes)
        text = _text(fitted, dialect, quoted)
        loaded = parse_grammar(text)
        found = {rule[:3] for rule in loaded.rules.rules} if loaded.rules else set()
        wrong = [rule for rule in fitted.rules if rule[:3] not in found]
        same_start = loaded.rules is not None and loaded.rules.start == fitted.start
        if same_start and not wrong and len(found) == len(fitted.rules):
            notes += changes
            return text
        misread = _culprit(wrong or list(fitted.rules))
    cause = f"the {dialect} dialect cannot express {brief(str(misread))}"
    raise InputError(f"{cause} so that it reads back; use the pcfg dialect")


def _culprit(wrong: list[Rule]) -> Rule:
    """A rule to blame: best, one with a word that is more than letters and digits."""
    odd = (r for r in wrong if any(isinstance(s, Word) and not s.text.isalnum() for s in r.rhs))
    return next(odd, wrong[0])


def _attempts(rules: RuleSet, dialect: str) -> Iterator[tuple[Callable[[str], object], bool]]:
    """Which names to change and whether to quote words, from the least change to the most."""
    if dialect == "nltk":
        yield (lambda name: not re.fullmatch(NLTK_NAME, name)), True
        return

    def false_root(name: str) -> bool:
        return name in ROOTS and name != rules.start and rules.start not in ROOTS

    def odd(name: str) -> bool:
        return false_root(name) or not re.fullmatch(r"[^\W\d_]\w*", name) or name == "when"

    yield false_root, False
    if dialect == "johnson":
        yield false_root, True
    yield (lambda name: false_root(name) or name in rules.words), False
    yield (lambda name: odd(name) or name in rules.words), False
    if dialect in _MAY_QUOTE:
        yield odd, True


def _text(rules: RuleSet, dialect: str, quoted: bool) -> str:
    rows = [
        (
            _spell(rule.lhs, dialect, quoted),
            " ".join(_spell(symbol, dialect, quoted) for symbol in rule.rhs),
            _weight(rule, dialect),
        )
        for rule in rules.rules
    ]
    if dialect in ("csv", "tsv"):
        out = io.StringIO()
        writer = csv.writer(out, delimiter="," if dialect == "csv" else "\t", lineterminator="\n")
        writer.writerow(("lhs", "rhs", "probability"))
        writer.writerows((spreadsheet(lhs), spreadsheet(rhs), weight) for lhs, rhs, weight in rows)
        return out.getvalue()
    template = _TEMPLATES[dialect] + "\n"
    lines = (template.format(lhs=lhs, rhs=rhs, weight=weight) for lhs, rhs, weight in rows)
    return (f"{rules.start} ; 1.0\n" if dialect == "columbia" else "") + "".join(lines)


def _spell(symbol: Symbol, dialect: str, quoted: bool) -> str:
    text = str(symbol)
    if dialect == "brackets":
        return "\\" + text if re.search(r"[|\[\\#%>→⇒=]|^when$", text) else text
    if not isinstance(symbol, Word):
        return text
    if dialect == "nltk":
        return f'"{text}"' if "'" in text else f"'{text}'"
    if dialect == "earleyx":
        return "_" + text
    return spell_word(text) if quoted else text


def _weight(rule: Rule, dialect: str) -> str:
    if dialect == "nltk":
        return f"{Decimal(number(rule.weight)):f}"
    if dialect == "johnson" and rule.pseudo_count:
        return f"{number(rule.weight)} {number(rule.pseudo_count)}"
    return number(rule.weight)
