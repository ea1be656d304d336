"""Findings in words, with the words of the sentence in place of positions."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pcfg_tui.engine import (
    Address,
    And,
    At,
    Event,
    Is,
    Likelihood,
    Nil,
    Not,
    Or,
    State,
    Within,
    Word,
    chain_in,
    spell,
)
from pcfg_tui.workspace.answer import Answer


def quoted(words: Sequence[str], most: int = 5) -> str:
    """A phrase in quotes. If it has more than `most` words, the middle is left out."""
    if len(words) > most:
        words = [*words[: most // 2], "…", *words[len(words) - (most - 1) // 2 :]]
    return f'"{" ".join(words)}"'


def fitted(text_with: Callable[[int], str], room: int) -> str:
    """The fullest text that fits. `text_with(n)` has at most n words in a phrase."""
    texts = [text_with(most) for most in (16, 12, 9, 7, 5, 4, 3)]
    return next((text for text in texts if len(text) <= room), texts[-1])


def in_words(finding: str, answer: Answer | None) -> str:
    """The finding as it reads for this sentence, or as it is typed if it names no known words."""
    if answer is None or not answer.elements or (event := answer.grammar.event(finding)) is None:
        return finding
    words = [
        "/".join(word for word, _ in element.likelihoods[:2])
        if len(element.likelihoods or ()) > 1 and element.likelihoods
        else element.text
        for element in answer.elements
    ]
    text = _read(event, words)
    return finding if text == spell(event) else text


def _read(event: Event, words: Sequence[str], denied: bool = False) -> str:
    verb = "is not" if denied else "is"
    match event:
        case Not(inner) if not denied:
            return _read(inner, words, True)
        case And() if (found := chain_in(event)) and found[1] and found[0][1] <= len(words):
            return f"{quoted(words[slice(*found[0])])} {verb} just {' over '.join(found[1])}"
        case And(parts) | Or(parts) if parts and not denied:
            texts = [_read(part, words) for part in parts]
            if texts != [spell(part) for part in parts]:
                nested = (isinstance(part, And | Or) for part in parts)
                texts = [f"({t})" if n else t for t, n in zip(texts, nested, strict=True)]
                return (" and " if isinstance(event, And) else " or ").join(texts)
        case At(Word(text), start, end) if start == end <= len(words):
            return f"{_place(start, words)} {verb} {quoted([text])}"
        case At(str() | None as label, start, end) if _is_known(words, start, end):
            return f"{quoted(words[start - 1 : end])} {verb} {label or 'a constituent'}"
        case Within(str(label), start, int(end), over, False) if _is_known(words, start, end):
            phrase = quoted(words[start - 1 : end])
            return (
                f"{'no' if denied else 'some'} {label} {'covers' if over else 'lies in'} {phrase}"
            )
        case Is(Address() as address, states) if subject := _subject(address, words):
            names = (_state(state, address) for state in sorted(states, key=str))
            return f"{subject} {verb} {' or '.join(names)}"
        case Likelihood(Address() as address, weights, otherwise) if subject := _subject(
            address, words
        ):
            factors = [f"{_state(state, address)} ×{weight:.3g}" for state, weight in weights]
            return f"{subject}: {', '.join(factors + [f'else ×{otherwise:g}'] * (otherwise != 1))}"
    return spell(Not(event) if denied else event)


def _is_known(words: Sequence[str], start: int, end: int) -> bool:
    """Whether these positions were typed, and not all as gaps."""
    return end <= len(words) and any(word != "_" for word in words[start - 1 : end])


def _place(position: int, words: Sequence[str]) -> str:
    if position == 1 or words[position - 2] == "_":
        return f"word {position}"
    return f"the word after {quoted([words[position - 2]])}"


def _subject(address: Address, words: Sequence[str]) -> str:
    """Empty if the address has no known words to name it by."""
    kind, i, j, k = address
    if j == k == 1 and i <= len(words):
        return _place(i, words)
    if not _is_known(words, i, i + j - 1):
        return ""
    level = f" at level {k}" * (k > 1 + (j == 1))
    return f"{'the rule of ' * (kind == 'P')}{quoted(words[i - 1 : i + j - 1])}{level}"


def _state(state: State, address: Address) -> str:
    if isinstance(state, Nil):
        return "no node" if state is Nil.NIL else "above the root"
    return quoted([str(state)]) if address.j == address.k == 1 else str(state)
