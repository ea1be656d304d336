"""Trees in Penn brackets, from files and folders as treebanks ship them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pcfg_tui.engine import (
    ROOTS,
    InputError,
    Listing,
    Tree,
    category,
    checkpoint,
    fold,
    is_preterminal,
)
from pcfg_tui.formats.text import read_text

_SUFFIXES = {".mrg", ".ptb", ".psd", ".prd", ".parse", ".penn", ".tree", ".trees"}
# Under their own tags, parentheses are sometimes left unescaped: (-LRB- () and (-RRB- )).
_TOKEN = re.compile(r"(?P<word>(?<=\(-LRB- )\((?=\))|(?<=\(-RRB- )\)(?=\)))|[()]|[^\s()]+")
# What may stand between trees: comments, the Penn Treebank's banner, and SGML tags.
_BETWEEN = re.compile(
    r"(?:\s+|(?:#|;|%|//|\*x\*)[^\n]*|/\*.*?\*/|/~\*.*?\*~/|<[^<>\n]*>)*+", re.DOTALL
)
_CO_INDEX = re.compile(r"(?<=.)(?:[-=]\d{1,9}){1,9}$")
_TRACE = re.compile(r"\*(?:T|ICH|EXP|RNR|PPA|PRO)\*(?:-\d+)?|\*-\d+")
_ABOUT_THE_TREE = ("ID", "METADATA")


def read_treebank(
    paths: Iterable[str | Path], *, function_tags: bool = False, encoding: str | None = None
) -> Listing[Tree]:
    """The trees of these files and folders, without empty elements, co-indices or `(ID ...)`.

    An unlabelled outer bracket becomes ROOT. Files in a folder that hold no trees, such as a
    README, are passed over with a note.
    """
    trees: list[Tree] = []
    notes: list[str] = []
    passed_over: list[str] = []
    wordless = 0
    paths = list(paths)
    for path, expected in _files(paths):
        checkpoint()
        try:
            decoded = read_text(path, encoding)
        except InputError:
            if expected:
                raise
            passed_over.append(Path(path).name)
            continue
        if not expected and not decoded.text.startswith("(", _next_tree(decoded.text, 0)):
            passed_over.append(Path(path).name)
            continue
        notes.extend(decoded.notes)
        written = list(parse_trees(decoded.text, decoded.source))
        cleaned = list(_clean(written, function_tags))
        wordless += len(written) - len(cleaned)
        trees.extend(cleaned)
    if not trees:
        raise InputError("no trees in Penn brackets were found", ", ".join(map(str, paths)))
    if passed_over:
        more = f" and {len(passed_over) - 5:,} more" if len(passed_over) > 5 else ""
        notes.append(f"passed over, as they hold no trees: {', '.join(passed_over[:5])}{more}")
    if wordless:
        notes.append(f"trees left out because they have no words: {wordless:,}")
    return Listing(trees, tuple(notes))


def parse_trees(text: str, source: str | None = None) -> Iterator[Tree]:
    """The trees as they are written. An unlabelled bracket has the label ""."""

    def error(cause: str, at: int) -> InputError:
        return InputError(cause, source, line_of(at), at - text.rfind("\n", 0, at))

    def line_of(at: int) -> int:
        return text.count("\n", 0, at) + 1

    position = 0
    while (begin := _next_tree(text, position)) < len(text):
        if text[begin] == ")":
            raise error("this ')' closes nothing: the tree before it has one too many", begin)
        if text[begin] != "(":
            stray = text[begin : begin + 40].split()[0]
            raise error(f"expected '(' to begin a tree, but found {stray!r}", begin)
        labels: list[str] = []
        children: list[list[Tree | str]] = []
        for match in _TOKEN.finditer(text, begin):
            token = match.group()
            if match["word"]:
                children[-1].append(labels[-1])
            elif token == "(":
                labels.append("")
                children.append([])
                opened = match.start()
            elif token == ")":
                node = Tree(labels.pop(), children.pop())
                if not labels:
                    break
                if labels[-1] and not node.label:
                    cause = "a bracket has no label; as words, write -LRB- and -RRB- for ( and )"
                    raise error(cause, opened)
                children[-1].append(node)
            elif labels[-1] or children[-1]:
                children[-1].append(token)
            else:
                labels[-1] = token
            if len(labels) > 1 and token in ROOTS and text[opened - 1] == "\n" and not children[-1]:
                cause = f"a ')' is missing before the next tree, on line {line_of(opened)}"
                raise error(f"this tree is not closed: {cause}", begin)
            if token == "(" and len(labels) > 2 and not labels[-2]:
                cause = f"the bracket before the one on line {line_of(opened)} has no label"
                raise error(f"this tree is not closed, or {cause}", begin)
        else:
            raise error(f"this tree is not closed: it lacks {len(labels):,} ')'", begin)
        position = match.end()
        yield node


def _next_tree(text: str, position: int) -> int:
    between = _BETWEEN.match(text, position)
    return between.end() if between else position


def _files(paths: Iterable[str | Path]) -> Iterator[tuple[str, bool]]:
    """Each file, and whether it must hold trees: it was named, or has a treebank's extension."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder: {error.strerror}", error.filename)

    for path in paths:
        if not os.path.isdir(path):
            yield str(path), True
            continue
        for folder, folders, names in os.walk(path, onerror=refuse):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names):
                file = Path(folder, name)
                if not name.startswith(".") and file.is_file():
                    yield str(file), Path(name.lower().removesuffix(".gz")).suffix in _SUFFIXES


def _clean(trees: list[Tree], function_tags: bool) -> Iterator[Tree]:
    """The trees of one file that have words, with all that is not syntax taken out."""
    bodies = [_without_id(tree) for tree in trees]
    # The Penn historical corpora, which number their trees, have no -NONE- tag.
    historical = any(body is not tree for body, tree in zip(bodies, trees, strict=True))

    def on_word(word: str) -> Tree | str | None:
        return word

    def on_node(node: Tree, parts: list[Tree | str | None]) -> Tree | str | None:
        children = [part for part in parts if part is not None]
        if (parts and not children) or not (node.label or children) or _is_empty(node, historical):
            return None
        label = _CO_INDEX.sub("", node.label) if function_tags else category(node.label)
        return Tree(label or ROOTS[0], children)

    for body in bodies:
        if isinstance(cleaned := fold(body, on_word, on_node), Tree):
            yield cleaned


def _without_id(tree: Tree) -> Tree:
    if tree.label and tree.label not in ROOTS:
        return tree
    kept = [c for c in tree.children if isinstance(c, str) or c.label not in _ABOUT_THE_TREE]
    return Tree(tree.label, kept) if 0 < len(kept) < len(tree.children) else tree


def _is_empty(node: Tree, historical: bool) -> bool:
    if node.label == "-NONE-" or (historical and node.label == "CODE"):
        return True
    if not is_preterminal(node):
        return False
    word = str(node.children[0])
    if historical and category(node.label) not in ("CD", "NUM", "SYM"):
        return word == "0" or word.startswith("*")
    return _TRACE.fullmatch(word) is not None
