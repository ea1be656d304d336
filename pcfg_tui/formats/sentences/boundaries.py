"""Where sentences end in running text. The lists of abbreviations and verbs are English."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

_OPENERS = "\"'`‘“„«‹([{¿¡_*—–-"
_CLOSERS = "\"'’”»›)]}_*」』）"
_FINAL = ".?!…。？！؟।"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_BEFORE_A_NAME = _words(
    "mr mrs ms mx messrs mme mlle dr drs prof rev fr hon pres gov sen rep gen col maj capt lt sgt"
    " cpl adm cmdr supt insp mt e.g i.e cf viz vs v"
)
_BEFORE_A_NUMBER = _words(
    "no nos fig figs eq eqs vol vols ch chap sec art p pp op ca c approx tel"
    " jan feb mar apr jun jul aug sep sept oct nov dec"
)
_MAY_END = _words(
    "etc al inc ltd co corp bros jr sr esq st ave blvd rd dept univ ft lb lbs oz ed eds esp incl"
)
_BEGINNERS = _words(
    "a after also an and as at but for he her here his how however i if in it its many most my no"
    " now on one our she so some that the their then there these they this those thus to we what"
    " when where while who why yet you your"
)
_SAYING = _words(
    "added answered asked asks begged called cried cries demanded exclaimed gasped inquired laughed"
    " murmured muttered repeated replied replies said say says screamed shouted sighed thought"
    " whispered wondered yelled"
)
_INITIALS = re.compile(r"(?:[^\W\d_]{1,2}\.)+[^\W\d_]|(?!I$)[^\W\d_a-z]")


def sentence_ends(words: Sequence[str], has_capitals: bool = True) -> Iterator[int]:
    """Yield the number of words up to the end of each sentence but the last.

    `words` are what stands between spaces. A sentence ends at a full stop, question mark or
    exclamation mark, with any closing quotes and brackets, if the next word can begin one. In a
    text without capitals, any word can.
    """
    begin, is_quoted = 0, False
    for at, word in enumerate(words):
        is_quoted ^= word.count('"') % 2 == 1 and at >= begin
        if not (core := word.rstrip(_CLOSERS)) or core[-1] not in _FINAL or at < begin:
            continue
        end = at + 1
        while end < len(words) and _closes(words[end], is_quoted):
            is_quoted, end = is_quoted and '"' not in words[end], end + 1
        following = (own.lstrip(_OPENERS) for own in words[end : end + 5])
        if not (after := [own for own in following if own]):
            continue
        is_closed = core != word or end > at + 1
        can_begin = after[0][0].isalnum() and not (has_capitals and after[0][0].islower())
        core = core.lstrip(_OPENERS)
        if (core == "." and not is_closed) or (
            can_begin and _ends(core, is_closed, at == begin, after)
        ):
            yield (begin := end)


def _closes(word: str, is_quoted: bool) -> bool:
    """Whether a word is only marks that belong to the sentence before it."""
    return is_quoted if word == '"' else not word.strip(_CLOSERS + _FINAL)


def _ends(word: str, is_closed: bool, is_first: bool, after: list[str]) -> bool:
    """Whether a word with a final mark ends its sentence. `is_closed` if quotes follow the mark."""
    plain = [re.split(r"[\W_]", own.lower())[0] for own in after]
    if word[-1] in "?!":  # "Why not?" I cried.
        subject = next((n for n, own in enumerate(after) if not own[0].isupper()), 0)
        is_name = plain[0] == "i" or plain[0] not in _BEGINNERS
        return not (is_closed and is_name and subject and plain[subject] in _SAYING)
    if word.endswith(("..", "…")):
        return plain[0] != "i"
    if word[-1] != "." or is_closed:
        return True
    stem = word[:-1]
    if stem.lower() in _BEFORE_A_NAME or (is_first and re.fullmatch(r"[\d.]+|[IVX]+|\w", stem)):
        return False
    if stem.lower() in _BEFORE_A_NUMBER and after[0][0].isdigit():
        return False
    if stem.lower() in _MAY_END or _INITIALS.fullmatch(stem):
        return plain[0] in _BEGINNERS and not after[0].endswith(".")
    return True
