"""A sentence's tokens, spelled as in its file, to a pattern and back, and split or joined."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from pcfg_tui import engine
from pcfg_tui.engine import RuleSet, spell, spell_token, tokenize
from pcfg_tui.formats.workspaces import Case, Finding
from pcfg_tui.workspace.answer import WorkingGrammar

_MARK = re.compile(r"\.{2,}|-[LR][RSC]B-|-{2,}|``|''|.")
_SEAM = re.compile(
    r"(?i)(?<=\w)(?=n['’]t$|['’](?:s|m|d|re|ve|ll)$)|(?<=\w)(?=[^\w'’])|(?<=[^\w'’])"
)


def tokens_of(text: str, rules: RuleSet) -> list[str]:
    """Split text as the grammar does, but keep its own quotes, dashes and capitals."""
    tokens, found, rest = tokenize(text, rules), [], text
    for token in tokens:
        rest = rest.lstrip()
        is_respelled_mark = _MARK.fullmatch(token) and not rest.startswith(token)
        mark = _MARK.match(rest) if is_respelled_mark else None
        found.append(rest[: mark.end() if mark else len(token)])
        rest = rest[len(found[-1]) :]
    return found if all(found) and not rest.strip() else tokens


def pattern_of(words: Sequence[str], rules: RuleSet) -> str:
    """The pattern that has just these words, none of which is split again."""

    def token(word: str) -> str:
        spelled = spell_token(word)
        is_split = spelled == word and word not in rules.words and len(tokenize(word, rules)) > 1
        return "\\" * is_split + spelled

    return " ".join(map(token, words))


def words_of(pattern: str, elements: Sequence[engine.Element], rules: RuleSet) -> tuple[str, ...]:
    """The words of a pattern that was read as these elements, as they were typed."""
    if len(chunks := pattern.split()) != len(elements):
        chunks = tokens_of(pattern, rules)
    if len(chunks) != len(elements):
        return tuple(element.text for element in elements)
    pairs = zip(chunks, elements, strict=True)
    return tuple(c if tokenize(c, rules) == [e.text] else e.text for c, e in pairs)


def likely_split(word: str) -> str:
    """The word with spaces around its marks and before a clitic, as a first guess."""
    return " ".join(_SEAM.sub(" ", word).split())


def reworded(case: Case, old: Sequence[str], new: Sequence[str], grammar: WorkingGrammar) -> Case:
    """The case with other words. Its brackets move along, but for those that the change cuts."""
    entries = []
    for text, enabled in case.entries:
        if (event := grammar.event(text)) and (moved := engine.moved_finding(event, old, new)):
            entries.append(Finding(spell(moved), enabled))
    return replace(case, pattern=pattern_of(new, grammar.rules), entries=tuple(entries))
