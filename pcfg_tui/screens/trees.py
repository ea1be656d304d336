"""The Trees screen: the best trees or samples, drawn, with their differences marked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.engine import DECODERS, Address, At, Event, Is, Tree, is_annotated, labels_of, spell
from pcfg_tui.screens.observing import ObservingPage
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.widgets.tree_drawing import Drawing
from pcfg_tui.widgets.tree_pane import TreePane, TreeView
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.sheets import Sheet
from pcfg_tui.workspace.views import trees
from pcfg_tui.workspace.views.trees import ListedTree

BATCH, _MOST_A_ROW = 20, 50
_WIDE = 170
"""From this width two trees are side by side even if they must then be folded."""


class TreesPage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open", "into tree", tooltip="Move the cursor into the drawn tree"),
        Binding("right_square_bracket", "step(1)", "next", tooltip="Show the next tree"),
        Binding("left_square_bracket", "step(-1)", "previous", tooltip="Show the previous tree"),
        Binding("t", "tune", "tune", tooltip="Find the least change that makes this reading win"),
        Binding("d", "decode", "decode", tooltip="Rank trees by derivation, brackets or rules"),
        Binding("m", "sample", "sample", tooltip="Draw samples, or draw new ones"),
        Binding("b", "best", "best", tooltip="Go back from samples to the best trees"),
        Binding("h", "tags", "tags", tooltip="List trees that differ only in tags, or group them"),
        Binding("a", "addresses", "i,j,k", tooltip="Show or hide the (i,j,k) labels"),
        Binding(
            "p", "pin", "pin", tooltip="Compare every tree with this one, or with its neighbour"
        ),
    ]

    def build(self) -> None:
        self.listing = ListPane("Best trees", id="trees")
        self.drawn = TreePane("Tree", id="tree")
        self.other = TreePane("Compared tree", id="other")
        self.rules = ListPane("Rules that differ", id="differences")
        self.entropy = ListPane("Uncertainty", id="entropy")
        self.segments = ListPane("Segments", id="tree-segments")
        self._seed = 0

    def stacks(self, width: int) -> Sequence[Stack]:
        side = max(29, min(width * 2 // 5, 60) if self._shows_samples else min(width // 4, 44))
        rules = Place(self.rules, 8, 2, snug=True, quiet=not self._compares)
        grammar = self.session.grammar
        is_rough = self._only_best or bool(grammar and labels_of(grammar.rules).projected)
        entropy = Place(self.entropy, 5, 0, quiet=not self._has_evidence or is_rough)
        is_cut = bool(self.session.answer and self.session.answer.has_segments)
        segments = Place(self.segments, 8, 3, snug=True, quiet=not is_cut)
        about = [segments, rules, entropy] if is_cut else [rules, entropy, segments]
        left = Stack(side, [Place(self.listing, 7, 3, snug=True), *about])
        half = (width - side) // 2
        if self._compares and (width >= _WIDE or self._widest <= half - 3):
            return left, Stack(half, [Place(self.drawn)]), Stack(half, [Place(self.other)])
        return left, Stack(
            max(width - side, 1),
            [Place(self.drawn, 15), Place(self.other, 15, quiet=not self._compares)],
        )

    @property
    def panes(self) -> list[Widget]:
        return [self.listing, self.drawn, self.other, self.rules, self.entropy, self.segments]

    @property
    def _has_evidence(self) -> bool:
        """That of the answer in view, which is an earlier one while a word is half typed."""
        return (self.session.answer or self.workspace).case.has_evidence

    @property
    def _compares(self) -> bool:
        several = len(self.listing.rows) > 1 and self._has_evidence
        return several or self._pinned is not None

    @property
    def _only_best(self) -> bool:
        """Further trees of a long stream are slow to find, so they wait to be asked for."""
        answer = self.session.answer
        return answer is not None and answer.is_long_stream and not self._wants_more

    @property
    def _shows_samples(self) -> bool:
        """Unless the user has chosen, samples stand in while there is no evidence."""
        return not self._has_evidence if self._sampling is None else self._sampling

    def reset(self) -> None:
        self._count, self._wants_more = BATCH, False
        self._sampling: bool | None = None
        self._decoder: str | None = None
        self._addresses: bool | None = None
        self._pinned: ListedTree | None = None
        self._asked: object = None
        self._case, self._follows, self._by_tags = "", False, False
        """`_follows`: the list is that of the present evidence and decoder."""
        self._widest = 0
        """The width of the wider of the trees that are compared."""

    def update(self) -> None:
        answer, listing = self.session.answer, self.listing
        feed = partial(self.feed, listing, then=self._listed, always=True)
        if self._asked != (asked := (answer and answer.case, self._decoder)):
            self._asked, self._count, self._follows = asked, BATCH, False
        if self._case != self.workspace.case.name:
            self._case, listing.cursor = self.workspace.case.name, 0
            listing.redraw()
        if self._shows_samples:
            feed(trees.samples, answer, BATCH, self._seed)
        elif self._only_best:
            feed(trees.only_best, answer, self._decoder)
        else:
            at_end = 0 < listing.cursor == len(listing.rows) - 1 and trees.MORE in listing.notes
            if at_end and self._follows and not self.session.jobs.pending(listing):
                self._count = max(self._count, min(2 * self._count, _MOST_A_ROW * listing.cursor))
            feed(trees.best, answer, self._count, self._decoder, self._by_tags)
        self.feed(self.entropy, trees.uncertainty, answer, lane=Lane.SLOW)
        if (found := listing.value) is None:
            self.drawn.say("")
            self.other.say("")
            for fed in self.rules, self.segments:
                fed.say("")
                self._fed.pop(fed, None)
            return
        if not self.is_out_of_date(listing):  # The tree must be one of this answer's.
            self.feed(self.segments, trees.segments, answer, found, lane=Lane.SLOW)
        neighbour = abs(listing.cursor - 1)
        other = self._pinned or (listing.rows[neighbour].value if len(listing.rows) > 1 else None)
        other = other if self._compares else None
        if other is not None:
            shown = (one.tree if self._addresses else one.printed for one in (found, other))
            self._widest = max(Drawing(tree, bool(self._addresses)).width for tree in shown)
        self._draw(self.drawn, found, other)
        if other is None:
            for pane in self.other, self.rules:
                pane.say("There is no other tree to compare with.", "muted")
            self._fed.pop(self.rules, None)
            return
        self.feed(self.rules, trees.contrast, answer, found, other, lane=Lane.SLOW)
        if self.other in self.shown:
            self._draw(self.other, other, found)

    def _listed(self, sheet: Sheet) -> None:
        """The cursor stays with its tree. If that is gone, it returns to the best."""
        listing, self._follows = self.listing, True
        old = listing.value if listing.cursor else None
        listing.show(sheet)
        same = (row.value for row in listing.rows if old and row.value.tree == old.tree)
        if found := next(same, listing.rows[0].value if listing.rows else None):
            listing.select(found)

    def _draw(self, pane: TreePane, found: ListedTree, other: ListedTree | None) -> None:
        """A treebank's trees are wide, and may not be what addresses are about: they show none.

        Nor do the samples on which a newcomer opens a grammar."""
        grammar, addresses = self.session.grammar, self._addresses
        if addresses is None:
            annotated = grammar and is_annotated(grammar.rules.conventions)
            addresses = self._has_evidence and not annotated
            if addresses and self.drawn in self.shown:
                addresses = Drawing(found.tree, True).width <= self.shown[self.drawn].width - 2
        tree = found.tree if addresses else found.printed
        unlike = other and (other.tree if addresses else other.printed)
        title = f"{found.name}: ◆ is not in {other.name.lower()}" if other else found.name
        pane.show(TreeView(title, tree, addresses, unlike))
        pane.dim(self.listing.dimmed)

    def pointed_at(self) -> Event | None:
        node, found = self.drawn.node, self.listing.value
        if self.front is not self.drawn or found is None or not (node and node.address):
            return None
        i, j, _ = node.address
        if node.is_word:
            known = self.session.grammar and node.name in self.session.grammar.rules.words
            return Is(Address("N", i, 1, 1), frozenset([node.name])) if known else None
        return At(node.name, i, i + j - 1)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("open", "best"):
            return self.front is self.listing if action == "open" else self._shows_samples
        return super().check_action(action, parameters)

    def trees_in(self, pane: Widget) -> list[Tree]:
        if pane is self.listing:
            return [row.value.printed for row in self.listing.rows]
        return super().trees_in(pane)

    def action_tune(self) -> None:
        """The question is the selected node, or else what sets the tree apart from its rival."""
        event, view = self.pointed_at(), self.drawn.view
        if event is None and view and view.unlike and not self.drawn.message:
            event = trees.distinction(view.tree, view.unlike)
        question = spell(event) if event else ""
        self.turn_to("learn", lambda page: page.action_tune(question))

    def action_open(self) -> None:
        self.screen.set_focus(self.drawn, scroll_visible=False)

    def action_step(self, direction: int) -> None:
        if self._only_best and direction > 0:
            self._wants_more = True
            self.refill()
        self.listing.action_move(0, direction)

    def action_decode(self) -> None:
        if (grammar := self.session.grammar) is not None:
            now = self._decoder or grammar.rules.conventions.decode or DECODERS[0]
            self._decoder = DECODERS[(DECODERS.index(now) + 1) % len(DECODERS)]
            self.action_best()

    def action_sample(self) -> None:
        self._sampling, self._seed = True, self._seed + 1
        self.refill()

    def action_best(self) -> None:
        self._sampling = False
        self.refill()

    def action_tags(self) -> None:
        self._by_tags = not self._by_tags
        self.refill()

    def action_addresses(self) -> None:
        self._addresses = not (self.drawn.view and self.drawn.view.addresses)
        self.refill()

    def action_pin(self) -> None:
        found = self.listing.value
        self._pinned = None if self._pinned or not found else found._replace(name="The pinned tree")
        self.refill()
