"""`%unknown open`: each unknown string has one class, and pays P(string | class).

There are two kinds of class. A *form class*, such as `<unk-title=NNS>` or `<unk-e+ing=VB/VBP>`,
has the strings that one change makes from the known words with exactly those tags, and they are
equally likely. Any other string is in the *ending class* of its shape with the longest ending, such
as `<unk-low-ing>`, and a `CharacterModel` gives its share of that class.

All this follows from the grammar's words and the labels above them. It does not depend on the
weights, so training moves no string to another class, nor on the string's place in the sentence.
Grammars that are already stored depend on these definitions.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby, repeat
from operator import itemgetter

from pcfg_tui.engine.base.cache import cached
from pcfg_tui.engine.grammar.character_model import CharacterModel
from pcfg_tui.engine.grammar.labels import is_helper, label_of
from pcfg_tui.engine.grammar.rules import RuleSet
from pcfg_tui.engine.grammar.word_classes import UNKNOWN, endings, is_own_class, shape_of

CASES: dict[str, Callable[[str], str]] = {
    "title": str.capitalize,
    "upper": str.upper,
    "lower": str.lower,
}
"""The changes of case. Any other change is `CUT+ADD`, which replaces one ending with another."""
SHORTEST_STEM = 3
_LEAST = 1e-280
"""The least probability of a spelling, so that a very long word does not underflow to 0."""
_LAST: Callable[[str], str] = itemgetter(slice(-1, None))
_FORM_CLASS = re.compile(r"<unk-(title|upper|lower|[^=+]*\+[^=+]*)=(.+)>")
_ENDING_CLASS = re.compile(r"<unk-([a-z]+)(?:-([^=]+))?>")


def dashed_shape(word: str) -> str:
    """Return `shape_of(word)`, with `dash` added for a word of letters with a hyphen inside."""
    if word.isalpha():
        return "caps" if word.isupper() else "cap" if word[0].isupper() else "low"
    shape = shape_of(word)
    return shape + "dash" * (shape in ("caps", "cap", "low") and "-" in word[1:-1])


def ending_classes(word: str) -> list[str]:
    """Return the ending classes that a word fits, the most general first."""
    shape = dashed_shape(word)
    return [UNKNOWN, f"<unk-{shape}>", *(f"<unk-{shape}-{end}>" for end in endings(word, 0))]


def tag_set(tags: Iterable[str]) -> str:
    """Name a set of tags as form classes do, like `NN/VB`. A mark such as `+sg` is left off."""
    return "/".join(sorted({tag.partition("+")[0] or tag for tag in tags}))


def form_class(change: str, tags: str) -> str:
    return f"<unk-{change}={tags}>"


def changed(words: Iterable[str], change: str) -> list[str]:
    """Return the forms that a change makes from those of the words that it applies to."""
    if change in CASES:
        return [form for word in words if (form := CASES[change](word)) != word]
    cut, _, add = change.partition("+")
    least = SHORTEST_STEM + len(cut)
    return [w.removesuffix(cut) + add for w in words if w.endswith(cut) and len(w) >= least]


def forms_of(classes: Iterable[str], words: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Map each string that the form classes make to its class. `words` is keyed by `tag_set`.

    If several make a string, a change of case wins, then the longest change, then the last name.
    """

    @cache
    def by_last_letter(tags: str) -> dict[str, Sequence[str]]:
        own = words.get(tags, ())
        return {"": own} | {end: list(some) for end, some in groupby(sorted(own, key=_LAST), _LAST)}

    found = filter(None, map(_FORM_CLASS.fullmatch, classes))
    forms: dict[str, str] = {}
    for match in sorted(found, key=lambda m: (m[1] in CASES, len(m[1]), m[0])):
        name, change, tags = match[0], match[1], match[2]
        bases = by_last_letter(tags).get(_LAST(change.rpartition("+")[0]), ())
        forms.update(zip(changed(bases, change), repeat(name)))
    return forms


class OpenVocabulary:
    """The classes and spelling probabilities of the strings that a grammar lacks.

    `words` has its words and classes, and `tagged` lists the words by `tag_set`.
    """

    def __init__(self, words: Collection[str], tagged: Mapping[str, Sequence[str]]) -> None:
        self._classes = {word for word in words if word.startswith("<unk") and is_own_class(word)}
        self._known = [word for word in words if word not in self._classes]
        self._forms = forms_of(self._classes, tagged)
        for word in words:
            self._forms.pop(word, None)
        self._sizes = Counter(self._forms.values())
        self._alphabet = Counter("".join(self._known))
        self._speller = cache(self._new_speller)

    def class_of(self, token: str) -> str | None:
        """Return the class of a string that the grammar lacks, or None if it has none for it."""
        fitting = (name for name in reversed(ending_classes(token)) if name in self._classes)
        return self._forms.get(token) or next(fitting, None)

    def probability(self, token: str) -> float:
        """Return P(token | its class) for a string that the grammar lacks."""
        if name := self._forms.get(token):
            return 1 / self._sizes[name]
        match = _ENDING_CLASS.fullmatch(self.class_of(token) or UNKNOWN)
        speller = self._speller(match and match[1])
        return max(speller.probability(token, (match and match[2]) or ""), _LEAST)

    def _new_speller(self, shape: str | None) -> _Speller:
        """The shape None is for `<unk>`, which has the shapes that have no class of their own."""

        def fits(word: str) -> bool:
            own = dashed_shape(word)
            return own == shape if shape else f"<unk-{own}>" not in self._classes

        known = list(filter(fits, self._known))
        matches = filter(None, map(_ENDING_CLASS.fullmatch, self._classes))
        own = [match[2] for match in matches if match[1] == shape and match[2]]
        model = CharacterModel(known, self._alphabet, fits)
        return _Speller(model, own, known, self._forms, fits)


class _Speller:
    """Shares each ending class of one shape among its strings, in proportion to the `model`.

    `ends` are the classes' endings. The `known` words, and the `forms` that fit, are in no such
    class. The sum over a class's strings is the mass of its ending, less that of the longer
    endings and of those words.
    """

    def __init__(
        self,
        model: CharacterModel,
        ends: Iterable[str],
        known: Iterable[str],
        forms: Iterable[str],
        fits: Callable[[str], bool],
    ) -> None:
        self._model, self._fits = model, fits
        self._ends = sorted(end[::-1] for end in ends)
        self._taken = sorted(word[::-1] for group in (known, forms) for word in group)
        self._mass = cache(self._sum)

    def probability(self, word: str, end: str) -> float:
        return min(self._model.word(word) / self._mass(end), 1.0)

    def _sum(self, end: str) -> float:
        whole = mass = self._model.ending(end)
        at, stop = _range(self._taken, end[::-1])
        taken = []
        for longer in self._next_longer(end[::-1]):
            mass -= self._model.ending(longer[::-1])
            first, last = _range(self._taken, longer)
            taken += self._taken[at:first]
            at = last
        words = (word[::-1] for word in [*taken, *self._taken[at:stop]])
        return max(mass - sum(map(self._model.word, filter(self._fits, words))), 1e-12 * whole)

    def _next_longer(self, end: str) -> Iterator[str]:
        """Yield the endings that extend this one with no other between. All are backwards."""
        last = None
        for longer in self._ends[slice(*_range(self._ends, end))]:
            if longer != end and not (last and longer.startswith(last)):
                yield (last := longer)


def _range(ordered: Sequence[str], start: str) -> tuple[int, int]:
    """Return the range of the sorted strings that begin with `start`."""
    return bisect_left(ordered, start), bisect_left(ordered, start + "\U0010ffff")


@cached
def open_vocabulary(rules: RuleSet) -> OpenVocabulary:
    return OpenVocabulary(rules.words, _words_by_tags(rules))


def _words_by_tags(rules: RuleSet) -> dict[str, list[str]]:
    """List the words by the `tag_set` of the labels that have a rule for just that word."""
    import numpy as np  # Reading a grammar does not need it.

    packed, conventions = rules.packed, rules.conventions._replace(substates=None)
    names = ["" if is_helper(s, conventions) else label_of(s, conventions) for s in packed.names]
    labels, label = np.unique(names, return_inverse=True)
    starts = np.asarray(packed.rhs_at)
    single = np.flatnonzero(np.diff(starts) == 1)
    child, parent = np.asarray(packed.rhs)[starts[single]], label[np.asarray(packed.lhs)[single]]
    lexical = (child < 0) & (labels != "")[parent]
    used, column = np.unique(parent[lexical], return_inverse=True)
    has = np.zeros((len(packed.words), len(used)), dtype=bool)
    has[~child[lexical], column] = True
    by_row: dict[bytes, list[str]] = {}
    for word, row in zip(packed.words, map(bytes, has), strict=True):
        if not is_own_class(word):
            by_row.setdefault(row, []).append(word)
    found: dict[str, list[str]] = {}
    for row, words in by_row.items():
        tags = labels[used[np.frombuffer(row, dtype=bool)]].tolist()
        found.setdefault(tag_set(tags), []).extend(words)
    return found
