"""Help, and the list of commands behind it and the palette."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from textual.binding import Binding, BindingType

from pcfg_tui.engine import Tree
from pcfg_tui.screens.cases import Sidebar
from pcfg_tui.screens.dialogs import Dialog
from pcfg_tui.screens.keymap import KEYMAP
from pcfg_tui.screens.pages import PAGES, page_class
from pcfg_tui.widgets.keys import bindings_of, key_name
from pcfg_tui.widgets.lines import Line, window
from pcfg_tui.widgets.pane import Item, TextPane
from pcfg_tui.widgets.tree_drawing import Drawing

_OWNERS = (*(tab.name for tab in PAGES), "cases")
_PURPOSE = (
    "Type what you know of a sentence, with _ for a word that you do not know. Every screen "
    "shows exact probabilities given that evidence."
)
_TREE = Tree(
    "s",
    [Tree("vp", [Tree("verb", ["swat"]), Tree("np", [Tree("noun", ["flies"])])])],
)
_ADDRESS = (
    ("i", "the first word under the node"),
    ("j", "how many words are under it"),
    ("k", "its level: 1 for a word or a node that"),
    ("", "branches, else one more than its child"),
    ("N[2,1,3]", "the symbol at (2,1,3), here np"),
    ("P[2,1,3]", "its rule, here np -> noun"),
    ("nil", "no node here, as at N[1,1,3]"),
    ("nil*", "no node, because the whole tree is"),
    ("", "lower, as at N[1,3,1]"),
)
_POINTING = (
    ("├─ NP ─┤", "a constituent of the best tree; with no probability it is all but sure"),
    ("├╌ NP .19 ╌┤", "a rival, which the best tree lacks; ‹ and › go on in another line"),
    ("← → ↑ ↓", "select a neighbour, a narrower one, a wider one; d selects a doubt"),
    ("space", "select any words: type the letters over the first and the last"),
    ("shift+← →", "move the selection's last word; < and > move its first"),
    ("y x t l", "say yes, say no, type a label, give a likelihood"),
)
_CORRECTING = (
    ("a", "accept the tree as it is drawn, save it, and go to the next sentence"),
    ("space", "select words: type the letter over the first, then over the last"),
    ("y x t", "it is a constituent; it is none; type its label. The rest follows"),
    ("B J", "break or respell a word; join words"),
    ("u", "undo"),
    ("{ } D", "the previous sentence, the next, the most doubtful"),
    ("6 e", "export the accepted trees from the sidebar"),
    ("✓ ✎ 1.5", "in the sidebar: accepted; started; how many brackets may be wrong"),
)
_SENTENCE = (
    ("↑ ↓", "earlier sentences, and the other lines of a paste"),
    ("_", "one unknown word"),
    ("{a|b}", "one of these; {a:0.7|b:0.3} gives likelihoods"),
    ("[np a b]", "a constituent; [ a b ] is one with any label"),
    ("...", "any words, anywhere; gap[1] is the word in the first _"),
)
_FINDINGS = (
    ("pp at 3..4", "pp covers exactly words 3 to 4"),
    ("pp within 1..4", "pp covers some of them; also pp anywhere"),
    ("pp over 3", "pp covers word 3; over seen 3 counts the words as typed"),
    ('matches "... a b ..."', "the words fit this pattern"),
    ("N[3,2,1] = pp", "also != pp, in {pp, np} and ~ {pp: 0.7, else: 0.1}"),
    ("P[3,2,1] = pp -> prep np", "the rule used there"),
    ("pair 10 25", "one rule produces both words; also unpaired 7, structure ((.xx.))"),
    ("source[3] = like", "the true word behind the third word or frame that was seen"),
    ("length >= 3", "the number of words"),
    ("weather = rain", "an outside variable"),
    ("not, and, or, ( )", "combine them"),
)
_MARKS = (
    ("● ✕ ~", "observed, excluded, given a likelihood"),
    ("▲ ▼", "the change since the last step"),
    ("°", "an unknown word, read as its spelling class"),
    ("P(e)", "the probability of the evidence: the sentence and the findings"),
    ("weight", "in place of P(e) with scores or an advisor; it is no probability"),
    ("among ≤ 4", "the same among the sentences of up to 4 words only"),
    ("△", "a folded part of a tree; in a large grid, - shows an overview"),
    ("↑ ↓ +", "a parent, a child, and an edge that a condition adds"),
    ("· *", "all but surely nil, or nil*"),
    ("NP_3 @NP", "a substate of NP, and a helper of binarisation; v shows or hides them"),
)


class Command(NamedTuple):
    page: str | None
    title: str
    binding: Binding
    keys: str


def commands() -> Iterator[Command]:
    """Every binding that has an explanation: the workbench's, then each screen's."""
    for page in (None, *_OWNERS):
        kind = page and (Sidebar if page == "cases" else page_class(page))
        for binding in bindings_of(kind) if kind else KEYMAP:
            if binding.tooltip:
                title = f"{page.title()}: {binding.tooltip}" if page else binding.tooltip
                yield Command(page, title, binding, " ".join(map(key_name, binding.key.split(","))))


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("f1,question_mark,q", "close", show=False)]

    def __init__(self, page: str, pointing: bool, correcting: bool) -> None:
        """What is on screen comes first: correcting, then constituents or else addresses."""
        pane = TextPane("Help (↓ for more)", id="help")
        super().__init__(pane)
        constituents = _section("Pointing at constituents, on Network", _POINTING)
        addresses = [*_section("Each node of a tree has an address (i,j,k)", ()), *_picture()]
        known = list(commands())

        def keys(owner: str | None) -> list[Line | Item]:
            title = f"Keys of {owner.title()}" if owner else "Keys everywhere"
            pairs = tuple((c.keys, c.binding.tooltip) for c in known if c.page == owner)
            return _section(title, pairs)

        marks = _section("Marks", _MARKS)
        text: list[str | Line | Item] = [
            *(_section("Correcting trees", _CORRECTING)[1:] if correcting else [_PURPOSE]),
            *(constituents + marks + keys(page) if pointing else addresses + keys(page) + marks),
            *_section("The sentence line", _SENTENCE),
            *keys(None),
            "Letters and digits work in a pane; esc leaves a line of text for one.",
            *_section("Findings and questions", _FINDINGS),
            *(addresses if pointing else constituents),
            *(line for owner in _OWNERS if owner != page for line in keys(owner)),
        ]
        pane.show(text)


def _section(title: str, pairs: tuple[tuple[str, str], ...]) -> list[Line | Item]:
    width = max((len(key) for key, _ in pairs), default=0) + 2
    return [[], [(title, "strong")], *(Item(key.ljust(width), text) for key, text in pairs)]


def _picture() -> list[Line]:
    drawing = Drawing(_TREE, addresses=True)
    return [
        [*window(drawing.line(y), 0, drawing.width), (f"{key:>9} ", "key"), (text, "")]
        for y, (key, text) in zip(range(drawing.height), _ADDRESS, strict=True)
    ]
