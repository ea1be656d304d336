"""Run each peer and this project side by side, check that they agree, and print Markdown."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from benchmarks import (
    advisor,
    application,
    c_parsers,
    changes,
    channel,
    corrector,
    corrector_keys,
    dense,
    growth,
    java_parsers,
    libraries,
    patterns,
    perplexity,
    release,
    rna,
    spans,
    timeline,
)
from benchmarks.measure import Race, header, row
from pcfg_tui.workspace.opening import best_english


def _application(grammar: Path) -> Iterator[object]:
    peers = {"echo app": application.BARE_APP, "one-label app": application.BAREST_APP}
    for name, peer in peers.items():
        small = application.keystroke("charniak", peer=peer)
        yield Race("Key to repainted posteriors, 95th percentile, charniak", name, *small)
        large = application.keystroke(str(grammar), 20, 3, 60, peer)
        yield Race("The same, 20 words with three gaps", name, *large)
    yield Race("Launch to first answer, charniak", "echo app's first paint", *application.launch())
    peak = application.peak_memory(str(grammar))
    yield row("The application's peak memory, 40 words", "", f"{peak:.0f} MB", "", "")
    fine, peak = application.keystroke_against("english-fine", str(grammar))
    yield Race("Key to posteriors, 20 words with a gap, english-fine", grammar.name, *fine)
    yield row("Its peak memory", "", f"{peak:.0f} MB", "", "")
    peak = application.peak_memory("english-fine", 20)
    yield row("The same with three gaps, after every main screen", "", f"{peak:.0f} MB", "", "")


def main() -> None:
    parts = ("cky", "em", "nltk", "torch", "pgmpy", "rna", "application", "growth", "figures")
    parts += ("bubs", "berkeley", "latent-training", "advisor", "perplexity")
    parts += ("dense", "dense-training", "surprisal", "patterns", "timeline", "changes")
    parts += ("spans", "noise", "frames", "release", "corrections", "keys", "adapting")
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("grammar", type=Path, help="a treebank grammar")
    parser.add_argument("sentences", type=Path, help="its sentences of 10 to 40 words, one a line")
    parser.add_argument("training", type=Path, help="fewer sentences, for EM")
    parser.add_argument("--cky", type=Path, help="Johnson's CKY parser, built")
    parser.add_argument("--inside-outside", type=Path, help="Johnson's inside-outside, built")
    parser.add_argument("--bubs", metavar="CLASSES", help="BUBS's Java class path")
    parser.add_argument("--berkeley", metavar="JAR", help="the Berkeley parser")
    parser.add_argument("--latent", type=Path, help="a grammar of the Berkeley parser's, as text")
    parser.add_argument("--serialised", type=Path, help="the same in its own binary format")
    parser.add_argument("--train-trees", type=Path, help="that grammar's trees, in one file")
    parser.add_argument("--test-trees", type=Path, help="held-out trees; only their words are used")
    parser.add_argument("--train-text", type=Path, nargs="+", help="the grammar's text, tokenised")
    parser.add_argument("--test-text", type=Path, nargs="+", help="held-out text, for perplexity")
    parser.add_argument("--activities", type=Path, help="an activity grammar, such as 50salads")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--corrected", type=Path, help="right trees, for a simulated corrector")
    parser.add_argument("--other-trees", type=Path, help="the same, of another kind of text")
    parser.add_argument("--corrector", default=best_english(), help="the corrector's grammar")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    args = parser.parse_args()
    grammar, sentences = args.grammar, args.sentences

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        work = {
            "cky": (args.cky, c_parsers.cky(args.cky, grammar, sentences, folder)),
            "em": (
                args.inside_outside,
                c_parsers.inside_outside(args.inside_outside, grammar, args.training, folder),
            ),
            "bubs": (
                args.bubs and args.latent and args.test_trees,
                java_parsers.bubs(args.bubs, args.latent, args.test_trees, folder),
            ),
            "berkeley": (
                args.berkeley and args.serialised and args.latent and args.test_trees,
                java_parsers.berkeley_decoding(
                    args.berkeley, args.serialised, args.latent, args.test_trees, folder
                ),
            ),
            "latent-training": (
                args.berkeley and args.train_trees,
                java_parsers.berkeley_training(args.berkeley, args.train_trees, folder),
            ),
            "advisor": (
                find_spec("transformers") and args.train_trees and args.test_trees,
                advisor.advised_parsing(args.train_trees, args.test_trees),
            ),
            "perplexity": (
                args.train_text and args.test_text,
                perplexity.beside_trigram(grammar, args.train_text, args.test_text),
            ),
            "dense": (True, chain(*map(dense.inside_outside, (20, 40)))),
            "dense-training": (True, dense.training_step(args.training)),
            "surprisal": (True, dense.surprisal(grammar, sentences)),
            "patterns": (True, patterns.no_bound(grammar, sentences)),
            "timeline": (True, chain(timeline.command(grammar, sentences), timeline.typing())),
            "changes": (True, changes.joint_states()),
            "spans": (True, spans.likelihoods()),
            "noise": (True, channel.noise()),
            "frames": (args.activities, channel.frames(args.activities, folder)),
            "release": (args.release, release.beside(args.release, grammar, sentences)),
            "corrections": (args.corrected, corrector.findings(args.corrector, args.corrected)),
            "keys": (args.corrected, corrector_keys.keys(args.corrector, args.corrected)),
            "adapting": (args.other_trees, corrector.adapting(args.corrector, args.other_trees)),
            "nltk": (find_spec("nltk"), libraries.nltk_viterbi(grammar, sentences)),
            "torch": (find_spec("torch_struct"), libraries.torch_struct()),
            "rna": (find_spec("RNA"), rna.pairs()),
            "pgmpy": (True, libraries.pgmpy_elimination()),
            "application": (True, _application(grammar)),
            "growth": (True, growth.growth(grammar, sentences, folder)),
            "figures": (True, growth.single_figures(grammar, sentences)),
        }
        print(header("Work", "Peer", "Our time", "Its time", "Ratio"))
        for part in args.only:
            available, rows = work[part]
            for line in rows if available else [row(part, "skipped: no peer", "", "", "")]:
                print(line, flush=True)


if __name__ == "__main__":
    main()
