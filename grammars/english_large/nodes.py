"""Penn trees whose nodes can be marked, and the few relations that the marks need."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from pcfg_tui.engine import Tree

CLAUSES = ("S", "SQ", "SINV")
FINITE_TAGS = ("VBZ", "VBP", "VBD", "MD")
NOUNS = {"NN": "sg", "NNP": "sg", "NNS": "pl", "NNPS": "pl"}
_OPENERS = ("that", "whether")
_TIMES = {
    *("today", "yesterday", "tomorrow", "tonight", "morning", "afternoon", "evening", "night"),
    *("day", "week", "month", "year", "time", "times"),
    *("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"),
}


@dataclass(eq=False)
class Node:
    """A phrase, or a tag with its `word`."""

    label: str
    children: list[Node]
    word: str = ""
    gender: str = ""
    """`he` or `she`, for those pronouns and for first names."""
    marks: list[str] = field(default_factory=list)
    shares: list[str] = field(default_factory=list)
    """Marks for the parent's helpers that hold this node, unless an earlier sister has some."""
    needs: str = ""
    """A dependency that begins here: a gap, a reflexive or a negative polarity item."""
    binds: tuple[str, ...] = ()
    """The dependencies of its sisters that end here."""

    @staticmethod
    def of(tree: Tree) -> Node:
        if isinstance(word := tree.children[0], str):
            return Node(tree.label, [], word)
        return Node(tree.label, [Node.of(c) for c in tree.children if isinstance(c, Tree)])

    @property
    def lower(self) -> str:
        return self.word.lower()

    def with_label(self, *labels: str) -> list[Node]:
        return [child for child in self.children if child.label in labels]

    def after(self, child: Node) -> list[Node]:
        return self.children[self.children.index(child) + 1 :]

    def walk(self) -> Iterator[Node]:
        yield self
        for child in self.children:
            yield from child.walk()


def verbs_of(phrase: Node) -> list[Node]:
    return [c for c in phrase.children if c.label.startswith("VB") or c.label in ("MD", "TO")]


def fillers_of(phrase: Node) -> list[Node]:
    """The children that are wh-phrases and noun phrases. GUM labels some of them NP."""
    nouns = phrase.with_label("WHNP", "NP")
    return [p for p in nouns if p.label == "WHNP" or p.children[0].label in ("WP", "WDT", "WP$")]


def subject_of(clause: Node) -> Node | None:
    """The noun phrase before the verb phrase, or after the verb where the two are inverted."""
    phrases = clause.with_label("NP", "VP")
    if clause.label == "SINV" or verbs_of(clause):
        return next(iter(clause.with_label("NP")), None)
    verb = next((at for at, phrase in enumerate(phrases) if phrase.label == "VP"), 1)
    return phrases[verb - 1] if verb and phrases else None


def head_noun(phrase: Node) -> Node | None:
    """The last noun or pronoun of a noun phrase, or of the one that it begins with."""
    if nouns := phrase.with_label(*NOUNS, "PRP"):
        return nouns[-1]
    return head_noun(inner[0]) if (inner := phrase.with_label("NP")) else None


def has_object(phrase: Node) -> bool:
    """Whether a verb phrase holds a noun phrase that does not name a time."""
    heads = map(head_noun, phrase.with_label("NP"))
    return any(head is None or head.lower not in _TIMES for head in heads)


def complement_clause(phrase: Node) -> Node | None:
    """The clause that follows a verb with no comma: an S, or an SBAR that is no adverbial."""
    for child in phrase.children:
        if child.label == ",":
            break
        opener = child.children[0] if child.label == "SBAR" else child
        if opener.label == "S" or (
            opener is not child and (opener.lower in _OPENERS or fillers_of(child))
        ):
            return child
    return None
