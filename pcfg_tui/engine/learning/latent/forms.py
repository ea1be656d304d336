"""The unseen forms of known words: their classes under `%unknown open`, and their tags.

No endings are built in. A change such as `e+ing` gets a class for a set of tags if, of the forms
that it makes from the words with those tags, enough are among the treebank's rare words.

A class would lose what sets a common word apart, such as the number of "herself". So such a word's
other cases become words of the grammar, and so does the capitalised form of a word whose set of
tags is too unusual to have a class.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from pcfg_tui.engine.base.arrays import Floats
from pcfg_tui.engine.base.cancel import checkpoint
from pcfg_tui.engine.grammar.open_vocabulary import (
    CASES,
    SHORTEST_STEM,
    changed,
    ending_classes,
    form_class,
    forms_of,
)
from pcfg_tui.engine.grammar.word_classes import endings
from pcfg_tui.engine.learning.latent.word_counts import (
    SPARE,
    ClassPath,
    SpellingClasses,
    WordCounts,
    proportions,
)

_Tagged: TypeAlias = Mapping[str, Sequence[str]]
"""The grammar's words by `tag_set`."""

_LONGEST_CUT, _LONGEST_ADDITION = 2, 4
_EXAMPLES = 4
"""A change of ending needs this many rare words as examples."""
_LEAST_YIELD = 0.05
"""Its examples must also be at least this share of the new forms that the change makes."""
_LARGE_SET = 20
"""A set of tags with this many words gets a class for each change of case."""
_COMMON = {"title": 50, "upper": 500, "lower": 500}
"""A word that was seen this often has its form in this case as a word of the grammar."""
_PRIOR = 2.0
"""The strength of the guess of a class's tags, in examples."""
_SAME_TAG = 0.9
"""The least chance that a word keeps its tag in another case. Names would outweigh the rest."""


class Forms(NamedTuple):
    """The expected counts [tag] of the forms that become `words`, and of the form `classes`."""

    words: dict[str, Floats]
    classes: dict[str, Floats]
    paths: dict[str, ClassPath]
    """By word, class or treebank form: its back-off path of `<unk>`, its shape and its change."""
    classed: dict[str, str]
    """The form class of each of the treebank's words that has one."""


def learn_forms(
    counts: WordCounts, known: Mapping[str, Floats], tagged: _Tagged, classes: SpellingClasses
) -> Forms:
    """Choose the form classes and the extra words, and estimate their counts under each tag.

    `known` has the expected counts [tag] of the grammar's words, and `tagged` lists them.
    """
    rare = list(compress(counts.words, counts.totals <= counts.rare + 2))
    large = [tags for tags, words in tagged.items() if len(words) >= _LARGE_SET]
    keys = [*((case, tags) for case in CASES for tags in large), *_ending_changes(tagged, rare)]
    chosen = {form_class(*key): key for key in keys}
    own = _own_forms(tagged, counts)
    members: dict[str, list[str]] = {}
    for form, name in forms_of(chosen, tagged).items():
        if form not in own:
            members.setdefault(name, []).append(form)

    def rows(words: Iterable[str]) -> list[int]:
        return [counts.row[word] for word in words if word in counts.row]

    seen = {
        name: counts.rarity[r] @ counts.seen[r] for name in members for r in [rows(members[name])]
    }
    bases = {t: proportions(np.array([known[w] for w in tagged[t]])).mean(axis=0) for t in large}
    # [base's tag, form's tag], for each change of case.
    same = np.eye(len(counts.tags))
    moves = dict.fromkeys(CASES, _PRIOR * same)
    for name, examples in seen.items():
        if (change := chosen[name][0]) in CASES:
            moves[change] += np.outer(bases[chosen[name][1]], examples)
    moves = {case: proportions(table) for case, table in moves.items()}

    found = Forms({}, {}, {}, {})
    for name, forms in members.items():
        checkpoint()
        change, tags = chosen[name]
        if (new := next((form for form in forms if form not in known), None)) is None:
            continue
        if change in CASES:
            shares = proportions(seen[name] + _PRIOR * bases[tags] @ moves[change])
            shares = (1 - _SAME_TAG) * shares + _SAME_TAG * bases[tags]
        else:
            guess = classes.tags[classes.best(tuple(ending_classes(new)))]
            shares = proportions(seen[name] + _PRIOR * guess)
        found.paths[name] = path = _path(new, change)
        count = counts.unseen[rows(forms)].sum() * classes.left.get(path[:2], 1.0)
        found.classes[name] = shares * (count + SPARE)
        for form in filter(counts.row.__contains__, forms):
            found.paths[form], found.classed[form] = _path(form, change), name
    for case in CASES:
        forms = [form for form, (change, _) in own.items() if change == case]
        added = [form for form in forms if form not in known]
        count = min((counts.unseen[rows(forms)].sum() + SPARE) / max(len(added), 1), 0.5)
        moved = (1 - _SAME_TAG) * moves[case] + _SAME_TAG * same
        found.words.update({f: count * proportions(known[own[f][1]]) @ moved for f in added})
        found.paths.update({form: _path(form, case) for form in forms})
    return found


def _path(form: str, change: str) -> ClassPath:
    return (*ending_classes(form)[:2], change)


def _own_forms(tagged: _Tagged, counts: WordCounts) -> dict[str, tuple[str, str]]:
    """Find the changes of case, such as `Herself`, that get their own entry in the lexicon.

    Map each to the name of its change, and to the commonest word that it is a form of.
    """
    totals = dict(zip(counts.words, counts.totals.tolist(), strict=True))
    found: dict[str, tuple[str, str]] = {}
    for case, apply in CASES.items():
        for words in tagged.values():
            least = 0 if case == "title" and len(words) < _LARGE_SET else _COMMON[case]
            for word in words:
                count, form = totals.get(word, 0), apply(word)
                rival = totals.get(found[form][1], 0) if form in found else -1
                if form != word and count >= least and count > max(rival, totals.get(form, -1)):
                    found[form] = case, word
    return found


def _ending_changes(tagged: _Tagged, rare: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the changes of ending that explain the `rare` words, each with its set of tags.

    They are taken in the order of their yield, and a word is an example for only one.
    """
    tags_of = {word: tags for tags, words in tagged.items() for word in words}
    by_stem: dict[str, list[str]] = {}
    for word in tags_of:
        for stem in _stems(word, _LONGEST_CUT):
            by_stem.setdefault(stem, []).append(word)
    examples: dict[tuple[str, str], list[str]] = {}
    for word in rare:
        checkpoint()
        for stem in _stems(word, _LONGEST_ADDITION):
            for base in by_stem.get(stem, ()):
                cut, add = base[len(stem) :], word[len(stem) :]
                # A letter that stays is named only if it is doubled, as in `p+pped`.
                if cut[:1] != add[:1] or (len(cut) == 1 and add[:2] == cut * 2):
                    examples.setdefault((f"{cut}+{add}", tags_of[base]), []).append(word)
    common = tags_of.keys() - rare
    made = {
        (change, tags): len(set(changed(tagged[tags], change)) - common)
        for (change, tags), words in examples.items()
        if len(words) >= _EXAMPLES
    }
    explained: set[str] = set()
    for key in sorted(made, key=lambda key: -len(examples[key]) / (made[key] + _EXAMPLES)):
        words = [word for word in examples[key] if word not in explained]
        if len(words) >= max(_EXAMPLES, _LEAST_YIELD * made[key]):
            explained.update(words)
            yield key


def _stems(word: str, most: int) -> Iterator[str]:
    """Yield the word, and what is left without each of its endings of up to `most` letters."""
    stems = [word, *(word.removesuffix(ending) for ending in endings(word, SHORTEST_STEM))]
    return iter(stems[: most + 1] if len(word) >= SHORTEST_STEM else [])
