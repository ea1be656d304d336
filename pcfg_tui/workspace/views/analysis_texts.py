"""Partial analyses as lines of text, shortened so that their differences show."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from pcfg_tui import engine
from pcfg_tui.engine import Element, Tree


def spelled(element: Element, true: str) -> str:
    """Show the true word behind a token: `+token` is stray, and `token→word` is swapped."""
    if true == engine.STRAY:
        return f"+{element.text}"
    if element.likelihoods is None or len(element.likelihoods) > 1:
        return true
    return element.text if true in dict(element.likelihoods) else f"{element.text}→{true}"


def in_brackets(trees: Sequence[Tree], ended: bool, width: int) -> list[str]:
    """Write each analysis in brackets, left open unless `ended`. Shared subtrees are shortened."""

    def nodes(tree: Tree) -> set[Tree]:
        return {event for event in engine.walk(tree) if isinstance(event, Tree)}

    shared = set.intersection(*map(nodes, trees)) if trees[1:] else set()

    def on_node(node: Tree, parts: list[str]) -> str:
        if not node.children:
            return _leaf(node) or f"({node.label})"
        if node not in shared:
            return f"({node.label} {' '.join(parts)})"
        words = [_leaf(event) for event in engine.walk(node) if _leaf(event)]
        words = words if len(words) < 4 else [words[0], "…", words[-1]]
        is_tag = len(node.children) == 1 and isinstance(node.children[0], str)
        return words[0] if is_tag else f"({' '.join([node.label, *words])})"

    texts = [engine.fold(tree, _leaf, on_node) for tree in trees]
    split = [(text if ended else text.rstrip(")") + " …").split(" ") for text in texts]
    return [_shortened(own, split[0], width) for own in split]


def _shortened(parts: list[str], leader: list[str], width: int) -> str:
    """Fit a text into `width`. Keep its end, and its first difference from the leading analysis."""

    def start_of_end(room: int) -> int:
        sizes = accumulate(len(part) + 1 for part in reversed(parts))
        return len(parts) - max(2, sum(size <= room for size in sizes))

    if start_of_end(width + 1) <= 0:
        return " ".join(parts)
    pairs = enumerate(zip(parts, leader, strict=False))
    differs = next((n for n, (own, other) in pairs if own != other), len(parts))
    if differs >= start_of_end(width - 1):
        return " ".join(["…", *parts[start_of_end(width - 1) :]])
    first = max(0, differs - 1)
    head = ["…"] * bool(first) + parts[first : differs + 3]
    rest = max(differs + 3, start_of_end(width - len(" ".join(head)) - 2))
    return " ".join([*head, *["…"] * (rest > differs + 3), *parts[rest:]])


def _leaf(event: Tree | str | None) -> str:
    """Return the text of a word or a missed word, or "" for anything else."""
    if isinstance(event, str):
        return event.replace("(", "-LRB-").replace(")", "-RRB-")
    return event.label if event and not event.children and event.label.startswith("?") else ""
