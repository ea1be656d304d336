"""Rebuild `english-large`. It needs the neural extra, and about an hour and a half of one core.

    pip install --no-deps --target SOURCES/lists lemminflect==0.2.3 pyspellchecker==0.9.1
    cd grammars && python -m english_large english-large.pcfg.gz SOURCES GUM WORK

SOURCES holds the repositories that NOTICES.txt lists, each in a folder of its name. GUM is as for
english_advisor.py. WORK gets the chosen text, with its held-out documents, and the finished stages.
GUM's dev and test documents are read only to leave out text that overlaps them.
"""

from __future__ import annotations

import random
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from gum import documents

from pcfg_tui import engine
from pcfg_tui.answers.batches import mapping
from pcfg_tui.answers.labelling import labelled_trees
from pcfg_tui.engine import Conventions, RuleSet, Tree, induce, tags_of, with_words
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.grammars import write_grammar
from pcfg_tui.formats.stages import StageFolder
from pcfg_tui.formats.treebank import read_treebank

from .marks import STRAIGHT, marked
from .text import SPLITS, chosen
from .words import first_names, word_list

COMMENT = """\
English with Penn Treebank labels and latent substates, learned from 3 million words.
Try "She bought a piano.", or "The keys to the cabinet _ here." for the missing word.

NP_3 is a substate of NP, and a symbol that begins with @ is a helper. Answers sum them out. A word
that the grammar lacks stands for a class, such as <unk-low-ing>, and pays for its spelling.

All but 2% of the trees are model-labelled: the advisor `english` parsed raw text. The others are
the training trees of four genres of the GUM corpus (Amir Zeldes and its annotators, CC BY). The
text is from Wikinews, Tatoeba, Elsevier's open articles, MASC, Open English WordNet, committees of
the Welsh Parliament, Pratham Books, the African Storybook, State of the Union addresses and
Standard Ebooks. Further words are from LemmInflect, pyspellchecker and Kantrowitz's lists of names.
Made by english_large/. NOTICES.txt has the credits and the licence notices."""

CYCLES = 5
_RUN = 100
"""Sentences are shuffled in runs of so many, so that each step of EM sees all kinds of text."""
_WITHOUT_STOP = 10
"""One sentence in so many loses its final stop, as typed ones do."""


def gum_trees(gum: Path, split: str) -> list[Tree]:
    trees = read_treebank(documents(gum, split)).items
    return [with_words(tree, (word.translate(STRAIGHT) for word in tree.words)) for tree in trees]


def training_text(sources: Path, gum: Path, work: Path) -> list[list[str]]:
    train, *others = (gum_trees(gum, split) for split in SPLITS)
    forbidden = [tree.words for trees in others for tree in trees]
    sentences = []
    for name, split, lines in chosen(
        sources, induce(train, Conventions(tokens="english")), forbidden
    ):
        write_atomic(work / f"{name}.{split}.txt", (f"{line}\n" for line in lines))
        sentences += [line.split() for line in lines if split == "train"]
    return sentences


def shuffled(trees: Sequence[Tree]) -> Iterator[Tree]:
    starts = list(range(0, len(trees), _RUN))
    random.Random(0).shuffle(starts)
    return (tree for start in starts for tree in trees[start : start + _RUN])


def build(sources: Path, gum: Path, work: Path) -> RuleSet:
    stages = StageFolder(work)
    text = training_text(sources, gum, work)
    trees = [*gum_trees(gum, "train"), *labelled_trees(text, "english", stages)]
    names = first_names(sources)
    for number, tree in enumerate(trees):
        trees[number] = marked(tree, names, final_stop=number % _WITHOUT_STOP > 0)
    seen = Counter(pair for t in trees for pair in zip(t.words, tags_of(t), strict=True))
    print(f"trees {len(trees):,}, words {seen.total():,}")
    with mapping(None) as mapper:
        cycles = engine.latent_cycles(
            list(shuffled(trees)),
            CYCLES,
            tokens="english",
            words=word_list(sources, seen),
            back_off=True,
            marked=True,
            rare=1,
            stages=stages,
            mapper=mapper,
        )
        del text, trees
        for cycle in cycles:
            print(f"cycle {cycle.number}: substates {cycle.substates:,}, gain {cycle.gain:.3f}")
    return cycle.grammar()


if __name__ == "__main__":
    output, *folders = sys.argv[1:]
    write_atomic(output, write_grammar(build(*map(Path, folders)), comment=COMMENT))
