"""Long-distance dependencies, as marks on the path from where one begins to where it is bound.

These are the slash categories of Gazdar, Klein, Pullum and Sag (1985). A node carries at most one.

    gap         from a missing object to its wh-phrase, or to the noun of a bare relative clause
    reflexive   from `herself` or its like to the clause's subject
    any, ever   from such a word to a negation or a negative subject, or to the top of its clause
"""

from __future__ import annotations

from pcfg_tui.engine import Tree

from .nodes import Node, complement_clause, fillers_of, has_object, head_noun, subject_of, verbs_of

GAP, POLARITY = "gap", ("ever", "any")
REFLEXIVES = {
    **{word: word for word in ("himself", "herself", "itself", "themselves")},
    **dict.fromkeys(("myself", "yourself", "ourselves", "yourselves"), "self"),
}
TO_SUBJECT = tuple(dict.fromkeys(REFLEXIVES.values()))
_POLARITY_ITEMS = ("any", "ever", "anything", "anyone", "anybody", "anywhere", "anymore")
_NEGATIONS = ("not", "n't", "never", "hardly", "without")
_ADVERBIAL_NOUNS = ("way", "time", "day", "moment", "reason", "place", "year", "night", "fact")
_OPEN_TO_ALL = ("VP", "S", "SQ", "NP", "PP", "ADVP")


def find_dependencies(root: Node) -> None:
    """Set `needs` and `binds` on words and fillers. Subjects get theirs with their number."""
    for node in root.walk():
        if node.lower in REFLEXIVES:
            node.needs = REFLEXIVES[node.lower]
        elif node.lower in _POLARITY_ITEMS:
            node.needs = "ever" if node.lower == "ever" else "any"
        elif node.lower in _NEGATIONS or (
            node.label == "ADVP" and node.children[-1].lower in _NEGATIONS
        ):
            node.marks, node.binds = ["not"], POLARITY
        node.marks += [node.needs] * bool(node.word and node.needs and node.needs != GAP)
        for filler in fillers_of(node) if node.label.startswith("SBAR") else ():
            filler.marks = ["wh"] * (filler.label == "NP")
        for filler, clause in _fillers(node):
            for site in _gap_sites(clause):
                site.needs, filler.binds = GAP, (GAP,)


def _fillers(node: Node) -> list[tuple[Node, Node]]:
    """Each child that fills a gap, with the clause that holds the gap."""
    if node.label in ("SBAR", "SBARQ") and (fillers := fillers_of(node)):
        clauses = node.with_label("S", "SQ")
        return [(fillers[0], clause) for clause in clauses if not _lacks_subject(clause)]
    if node.label == "NP" and len(node.children) > 1 and node.children[0].label == "NP":
        noun, relative = head_noun(node.children[0]), node.children[1]
        is_bare = relative.label == "SBAR" and relative.children[0].label == "S"
        if is_bare and not (noun and noun.lower in _ADVERBIAL_NOUNS):
            return [(node.children[0], relative.children[0])]
    return []


def _lacks_subject(clause: Node) -> bool:
    """Whether a finite clause has a verb phrase and no subject."""
    verbs = [verb for phrase in clause.with_label("VP") for verb in verbs_of(phrase)]
    return bool(verbs) and verbs[0].label not in ("TO", "VBG") and subject_of(clause) is None


def _gap_sites(node: Node) -> list[Node]:
    """The verbs or prepositions whose object is missing, or the clause whose subject is."""
    if stranded := [p for child in node.children if (p := _stranded(child))]:
        return stranded[:1]
    if lower := node.with_label("VP"):
        return [site for phrase in lower for site in _gap_sites(phrase)]
    if node.label != "VP":
        return [site for clause in node.with_label("S", "SQ") for site in _gap_sites(clause)]
    clause = complement_clause(node)
    if clause is not None and not fillers_of(clause):
        if clause.label == "SBAR" and (
            bare := list(filter(_lacks_subject, clause.with_label("S")))
        ):
            return bare
        if sites := _gap_sites(clause):
            return sites
    return [] if has_object(node) else verbs_of(node)[-1:]


def _stranded(phrase: Node) -> Node | None:
    """The preposition with no object that a phrase ends in, outside any verb phrase."""
    if phrase.label not in ("PP", "NP", "ADJP"):
        return None
    last = phrase.children[-1]
    return last if phrase.label == "PP" and last.label in ("IN", "TO") else _stranded(last)


def binarised(node: Node) -> tuple[Tree, str]:
    """Return the marked tree with right-branching helpers, and the dependency that it passes up.

    A helper has the first `shares` among its children, and their dependency unless it is bound.
    """
    if node.word:
        return Tree("+".join([node.label, *node.marks]), [node.word]), node.needs
    parts = [binarised(child) for child in node.children]
    needs = [
        need if need == GAP or _passes(node, child) else ""
        for child, (_, need) in zip(node.children, parts, strict=True)
    ]

    def open_from(first: int) -> str:
        bound = {need for child in node.children[first:] for need in child.binds}
        found = [need for need in needs[first:] if need and need not in bound]
        return min(found, key=(GAP, *TO_SUBJECT, *POLARITY).index, default="")

    tail = [tree for tree, _ in parts[-2:]]
    for first in range(len(parts) - 2, 0, -1):
        shared = next((child.shares for child in node.children[first:] if child.shares), [])
        label = "+".join(filter(None, ["@" + node.label, *shared, open_from(first)]))
        tail = [parts[first - 1][0], Tree(label, tail)]
    need = node.needs or open_from(0)
    return Tree("+".join(filter(None, [node.label, *node.marks, need])), tail), need


def _passes(node: Node, child: Node) -> bool:
    """Whether a reflexive or polarity item in the child may be bound above it."""
    if node.label == "NP":
        return not _is_subject(node) and (child is node.children[0] or bool(child.word))
    return node.label in _OPEN_TO_ALL and not _is_subject(child)


def _is_subject(node: Node) -> bool:
    return TO_SUBJECT[0] in node.binds
