"""Telling words from nonterminals in a file that does not mark them."""

from __future__ import annotations

import re
from collections import Counter

from pcfg_tui.engine.grammar import Rule, Symbol, Word
from pcfg_tui.formats.grammars.draft import Draft, Problem
from pcfg_tui.formats.grammars.tokens import unquote

EPSILONS = (("ε",), ("ϵ",))

_QUOTED = r"""'(?:[^'\\]|\\.)++'|"(?:[^"\\]|\\.)++"|‘\S+’|“[^“”]++”"""
_is_quoted = re.compile(_QUOTED).fullmatch
_split_quoted = re.compile(rf"(?:{_QUOTED})(?!\S)|\S+").findall


def find_words(draft: Draft) -> None:
    """Make words of the names that no rule expands, and of tags' words that are spelled as tags."""
    defined = {rule.lhs for rule in draft.rules}
    _read_epsilons(draft, defined)
    if draft.words_marked:
        return
    draft.prefer_root = True
    names = {name for rule in draft.rules for name in rule.rhs if isinstance(name, str)} - defined
    quoted = sum(1 for name in names if _is_quoted(name))
    if quoted and (draft.dialect == "johnson" or 2 * quoted > len(names)):
        _read_quotes(draft, defined)
        return
    spelled_alike = _words_spelled_as_tags(draft, defined)
    words: dict[Symbol, Symbol] = {name: Word(name) for name in names}
    for index, rule in enumerate(draft.rules):
        if index in spelled_alike:
            rhs: tuple[Symbol, ...] = (Word(str(rule.rhs[0])),)
        else:
            rhs = tuple(map(words.get, rule.rhs, rule.rhs))
        draft.rules[index] = tuple.__new__(Rule, (rule.lhs, rhs, *rule[2:]))


def _read_epsilons(draft: Draft, defined: set[str]) -> None:
    for index, rule in enumerate(draft.rules):
        if rule.rhs in EPSILONS and rule.rhs[0] not in defined:
            draft.rules[index] = rule._replace(rhs=())
            message = f"{rule.rhs[0]} is read as an empty right side; quote it if it is a word"
            draft.problems.append(Problem(rule.line, 1, "info", message))


def _read_quotes(draft: Draft, defined: set[str]) -> None:
    def symbol(name: str) -> Symbol:
        return name if name in defined else Word(unquote(name) if _is_quoted(name) else name)

    draft.words_marked = True
    for index, rule in enumerate(draft.rules):
        names = _split_quoted(" ".join(map(str, rule.rhs)))
        draft.rules[index] = rule._replace(rhs=tuple(map(symbol, names)))


def _words_spelled_as_tags(draft: Draft, defined: set[str]) -> set[int]:
    """The rules whose one child is a word although a nonterminal is spelled the same.

    A tag is a symbol whose rules all have one child, mostly a sure word or its own name. In
    `, -> ,` the child must be a word. A file with such a rule comes from a treebank, where a tag
    has only words below it, so `NNP -> S` is a word too, as long as S has a use elsewhere.
    """
    rules = draft.rules
    phrases = {rule.lhs for rule in rules if len(rule.rhs) != 1}
    votes: Counter[str] = Counter()
    for rule in rules:
        if rule.lhs not in phrases:
            sure = rule.rhs[0] == rule.lhs or rule.rhs[0] not in defined
            votes[rule.lhs] += 1 if sure else -1
    tags = {name for name, vote in votes.items() if vote >= 0}
    found = {n for n, rule in enumerate(rules) if rule.lhs in tags and rule.rhs[0] == rule.lhs}
    if not found:
        return found
    used = {name for rule in rules if rule.lhs not in tags for name in rule.rhs}
    for index, rule in enumerate(rules):
        child = rule.rhs[0] if rule.lhs in tags else None
        if child != rule.lhs and child in defined and child in used:
            found.add(index)
            message = f"{child} could be a word or a nonterminal here; it is read as a word"
            draft.warn(rule.line, 1, f"{message}, since {rule.lhs} otherwise yields only words")
    return found
