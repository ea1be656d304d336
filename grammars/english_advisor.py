"""Rebuild the advisor `english` from GUM's training trees. It needs the neural extra.

    python grammars/english_advisor.py pcfg_tui/advisor/english.advisor gum

The folder holds GUM's splits.md, and the trees of four genres in folders of those names. The dev
documents only choose the temperature, for a latent grammar of the same training trees. The test
documents are not read.
"""

from __future__ import annotations

import sys
from pathlib import Path

from gum import documents

from pcfg_tui.advisor.files import save_advisor
from pcfg_tui.advisor.learning import learn_advisor
from pcfg_tui.answers.learning import induce_from
from pcfg_tui.formats.treebank import read_treebank

ENCODER, PASSES = "FacebookAI/roberta-base", 30
CREDITS = (
    "Trained on the training documents of the academic, court, interview and news genres of the"
    " Georgetown University Multilayer corpus, by Amir Zeldes and the annotators named in its"
    " LICENSE.txt (https://github.com/amir-zeldes/gum). Annotations: CC BY 4.0. Texts: CC BY 4.0"
    " and CC BY 2.5. The corpus's constituent trees are a parser's output from its annotators'"
    " tags. The encoder is RoBERTa (Liu and others 2019), which is not part of this file."
)


def main(output: str, gum: str) -> None:
    train, dev = (documents(Path(gum), split) for split in ("train", "dev"))
    advisor = learn_advisor(
        read_treebank(train).items,
        ENCODER,
        dev=read_treebank(dev).items,
        grammar=induce_from(train, latent=4, note=print),
        passes=PASSES,
        credits=CREDITS,
        note=print,
    )
    save_advisor(advisor, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
