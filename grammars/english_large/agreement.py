"""Marks for number, for the forms of verbs, and for what a verb takes.

EM finds such distinctions only where they pay at once, and agreement across a long subject or a
verb's habits in a rare construction do not. Marks after Klein and Manning (2003).
"""

from __future__ import annotations

from .dependencies import GAP, POLARITY, TO_SUBJECT
from .nodes import (
    CLAUSES,
    NOUNS,
    Node,
    complement_clause,
    fillers_of,
    has_object,
    subject_of,
    verbs_of,
)

FRAMES = ("object", "clause", "bare")
"""What a verb takes. A passive participle has the mark `passive` in their place."""

_FORMS = {
    "VBZ": "sg",
    "VBP": "pl",
    "VBD": "finite",
    "MD": "finite",
    "TO": "to",
    "VB": "base",
    "VBG": "ing",
    "VBN": "perfect",
}
_IRREGULAR = {"am": "I", "'m": "I", "was": "sg", "were": "pl"}
_AUXILIARIES = {
    **dict.fromkeys(
        ["be", "am", "'m", "is", "'s", "are", "'re", "was", "were", "been", "being", "ai"], "be"
    ),
    **dict.fromkeys(["have", "'ve", "has", "had", "'d", "having"], "have"),
    **dict.fromkeys(["do", "does", "did"], "do"),
}
_DETERMINERS = {
    **dict.fromkeys(["a", "an", "this", "that", "each", "every", "another"], "sg"),
    **dict.fromkeys(["these", "those", "both"], "pl"),
}
_PRONOUNS = {"i": "I", "he": "sg", "she": "sg", "it": "sg", "we": "pl", "you": "pl", "they": "pl"}
_QUANTITIES = (
    *("lot", "lots", "number", "couple", "half", "rest", "majority", "percent", "%"),
    *("some", "most", "all"),
)
_NEGATIVE = ("no", "nobody", "none", "nothing", "neither", "few", "only")


def mark_agreement(node: Node, auxiliary: str = "") -> None:
    """Mark a tree in place. `auxiliary` is the one that governs the node."""
    verbs = verbs_of(node) if node.label in ("VP", *CLAUSES) else []
    governing = _auxiliary(verbs[0], node) if verbs else auxiliary * (node.label == "VP")
    for child in node.children:
        mark_agreement(child, governing)
    for verb in verbs:
        _mark_verb(verb, node, auxiliary)
    if node.label == "VP":
        _mark_verb_phrase(node, verbs)
    elif node.label in CLAUSES:
        _mark_clause(node, verbs)
    elif node.label == "SBAR":
        _mark_subordinate(node)
    elif node.label == "NP" and (nouns := node.with_label(*NOUNS)) and not node.with_label("POS"):
        nouns[-1].shares = [NOUNS[nouns[-1].label]]
    elif node.label == "DT" and node.lower in _DETERMINERS:
        node.marks.append(_DETERMINERS[node.lower])


def _auxiliary(verb: Node, phrase: Node) -> str:
    if verb.lower == "'s":
        lower = [p for p in phrase.with_label("VP") if p.children[0].label == "VBN"]
        if lower and (lower[0].children[0].lower == "been" or has_object(lower[0])):
            return "have"
    return _AUXILIARIES.get(verb.lower, "")


def _form(verb: Node) -> str:
    if verb.label == "VBN" and "passive" in verb.marks:
        return "passive"
    return _IRREGULAR.get(verb.lower) or _FORMS[verb.label]


def _mark_verb(verb: Node, phrase: Node, auxiliary: str) -> None:
    if verb.label in ("MD", "TO"):
        return
    if own := _auxiliary(verb, phrase):
        verb.marks += filter(None, [own, _IRREGULAR.get(verb.lower)])
    elif verb.label == "VBN" and auxiliary != "have":
        verb.marks.append("passive")
    elif has_object(phrase) or verb.needs == GAP:
        verb.marks.append("object")
    else:
        verb.marks.append("clause" if complement_clause(phrase) else "bare")


def _mark_verb_phrase(phrase: Node, verbs: list[Node]) -> None:
    """Give a verb phrase the form of its verb, or of its first conjunct."""
    heads = verbs or [conjunct for conjunct in phrase.with_label("VP") if conjunct.marks]
    if heads:
        phrase.marks = [_form(verbs[0])] if verbs else heads[0].marks[:1]
        for head in heads:
            head.shares = phrase.marks
    if verbs and has_object(phrase):
        phrase.with_label("NP")[0].shares = ["object"]


def _mark_clause(clause: Node, verbs: list[Node]) -> None:
    """Mark the subject with its number. A clause with no subject has the form of its verb."""
    heads = verbs or [phrase for phrase in clause.with_label("VP") if phrase.marks]
    form = "" if not heads else _form(verbs[0]) if verbs else heads[0].marks[0]
    subject = subject_of(clause)
    if subject is not None:
        subject.binds += TO_SUBJECT
        if form not in ("sg", "pl", "I", "finite"):
            clause.marks.append("small")
        _mark_subject(subject, form)
    elif (form and not clause.with_label("SBAR", "S")) or form in ("to", "ing", "base"):
        clause.marks.append(form)
    if subject is not None and heads and subject in clause.after(heads[0]):
        subject.shares = subject.marks[:1]
    elif heads:
        heads[0].shares = [form]
        if subject is not None:
            subject.shares = ["subject"]


def _mark_subordinate(phrase: Node) -> None:
    """Tell conjunctions from prepositions, and pass up the number that a relative clause needs."""
    for opener in phrase.with_label("IN"):
        opener.marks.append("clause")
    clauses = phrase.with_label("S")
    if fillers_of(phrase) and clauses and clauses[0].marks in (["sg"], ["pl"]):
        phrase.marks = clauses[0].marks[:]


def _mark_subject(subject: Node, form: str) -> None:
    """Mark the path from a subject to its head. One that defies its verb is just a `subject`."""
    path, number = _head_path(subject)
    if {number, form} == {"sg", "pl"} or not (number or form in ("sg", "pl")):
        subject.marks = ["subject"]
        return
    marks, word = [number or form], path[-1].children[0]
    if word.lower in _NEGATIVE and word is next(n for n in subject.walk() if n.word):
        marks.append("negative")
        word.marks = ["negative"]
        subject.binds += POLARITY
    elif word.gender and subject.children == [word] and word.label in ("PRP", "NNP"):
        marks.append(word.gender)
        word.marks = [word.gender]
    for phrase in path:
        phrase.marks = marks


def _head_path(phrase: Node) -> tuple[list[Node], str]:
    """Return the phrases from a noun phrase down to the one that sets its number, and that number.

    The number is empty if no word shows it. In "a lot of dogs" the path leads to "dogs".
    """
    inner = phrase.with_label("NP")
    if any(child.lower == "and" for child in phrase.children[1:]) and (
        len(inner) > 1 or len(phrase.with_label(*NOUNS, "PRP")) == 2 == len(phrase.children) - 1
    ):
        return [phrase], "pl"
    if nouns := phrase.with_label(*NOUNS, "PRP"):
        return [phrase], NOUNS.get(nouns[-1].label) or _PRONOUNS.get(nouns[-1].lower, "")
    if not inner:
        return [phrase], _DETERMINERS.get(phrase.children[-1].lower, "")
    path, number = _head_path(inner[0])
    last, of = inner[0].children[-1], next(iter(phrase.with_label("PP")), None)
    if last.lower in _QUANTITIES and of and of.with_label("NP"):
        inner[0].marks = ["quantity"]
        path, number = _head_path(of.with_label("NP")[0])
        return [phrase, of, *path], number
    return [phrase, *path], "" if last.lower == "none" else number
