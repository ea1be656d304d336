"""Names that no rule expands, and that are one slip of the finger from a nonterminal."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from pcfg_tui.engine import Word
from pcfg_tui.formats.grammars.draft import Draft

_MOST_NAMES = 5_000
_MOST_TYPED = 2_000
"""A program wrote a grammar of more rules, and its marked words cannot be misread."""
_LONGEST = 40
_MANY_RULES = 200
_DIGITS = "0123456789"


def slips(draft: Draft) -> Iterator[tuple[str, str]]:
    """Each such name, with the nonterminal that was probably meant.

    Short words are near many names by chance, as are the tags of a grammar that has no lexicon. So
    a slip needs a second sign: the nonterminal is otherwise unused, or the word stands where
    nonterminals do and is long or is spelled as they are.
    """
    sizes = Counter(rule.lhs for rule in draft.rules) if draft.strays else Counter()
    if not 0 < len(sizes) <= _MOST_NAMES or (draft.words_marked and len(draft.rules) > _MOST_TYPED):
        return
    near = defaultdict(list)
    for name in sizes:
        for key in _shortened(name):
            near[key].append(name)
    unused = draft.unused - {draft.rules[0].lhs, "ROOT", "TOP", draft.start and draft.start[0]}
    phrases = {r.lhs for r in draft.rules if any(isinstance(s, str) for s in r.rhs)}
    few_capitals = 2 * sum(word[0].isupper() for word in draft.strays) <= len(draft.strays)
    for word, rule in draft.strays.items():
        placed = draft.words_marked or rule.lhs in phrases or len(rule.rhs) > 1
        if len(rule.rhs) == 1 and sizes[rule.lhs] > (_MANY_RULES if placed else 2):
            continue
        names = {name for key in _shortened(word) for name in near.get(key, ())}
        for name in sorted(names, key=lambda name: (name not in unused, name)):
            if not _one_apart(word.casefold(), name.casefold()) or _is_its_word(draft, word, name):
                continue
            size, alike = min(len(word), len(name)), word[0].isupper() == name[0].isupper()
            numbered = word.rstrip(_DIGITS) == name.rstrip(_DIGITS)
            marked = draft.words_marked or (word[0].isupper() and few_capitals)
            if word.casefold() == name.casefold():
                likely = size > 1 and (placed or name in unused)
            elif name in unused:
                likely = size > 1 and alike
            elif marked:
                likely = size > (1 if placed else 3) and alike and not numbered
            else:
                likely = placed and size > 3 and alike and word.islower() and not numbered
            if likely:
                yield word, name
                break


def _shortened(name: str) -> set[str]:
    """Two names are at most one slip apart only if these sets of theirs meet."""
    folded = name.casefold()
    places = range(len(folded) if len(folded) <= _LONGEST else 0)
    return {folded, *(folded[:at] + folded[at + 1 :] for at in places)}


def _one_apart(one: str, other: str) -> bool:
    """By a letter that is added, lost or changed, or by two that have changed places."""
    short, long = sorted((one, other), key=len)
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    swapped = long[at : at + 2][::-1] + long[at + 2 :]
    return long[at + 1 :] in (short[at:], short[at + 1 :]) or short[at:] == swapped


def _is_its_word(draft: Draft, word: str, name: str) -> bool:
    """As in `TO -> to`, `Name -> Nate` and `While -> while Test Body`."""
    keyword = word.islower() and not name.islower()
    own = (rule.rhs for rule in draft.rules if rule.lhs == name)
    return any(Word(word) in rhs and (keyword or len(rhs) == 1) for rhs in own)
