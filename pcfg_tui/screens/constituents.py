"""The Network screen's drawing of constituents, and the questions that it asks of the user."""

from __future__ import annotations

from collections.abc import Sequence

from pcfg_tui.answers.correcting import labelling
from pcfg_tui.answers.doubts import as_event
from pcfg_tui.engine import At, Event, InputError, Is, Not, Tree, Word, unknown_name
from pcfg_tui.screens.page import Page
from pcfg_tui.widgets.keys import now
from pcfg_tui.widgets.prompt import Prompt
from pcfg_tui.widgets.span_pane import SpanPane
from pcfg_tui.workspace.observations import Observations
from pcfg_tui.workspace.views import spans
from pcfg_tui.workspace.views.spans import Bracket, Spans

RIVALS = ((0.05, 8), (0.01, None), (1.1, 0))
"""What `h` turns through: the least probability of a rival, and how many are drawn at most."""
_FEWER_RIVALS = ((0.5, 10), RIVALS[0], RIVALS[-1])
"""While a file is corrected, the tree that would be accepted has to stand out."""


def _subject(shown: Spans) -> tuple[str, Tree | None]:
    return shown.answer.case.name, shown.answer.tree


class Constituents(SpanPane):
    def __init__(self, page: Page) -> None:
        super().__init__("Constituents", id="constituents")
        self._page = page
        self._rivals = 0
        self._visited: tuple[At, ...] = ()
        """A rival that is drawn only because it was selected from a list."""
        self.next_word: int | None = None
        """The word to select when the next drawing arrives."""
        self.drawn_at = 0.0
        """When the tree that is being corrected last changed on screen."""
        self._observations: Observations | None = None
        self._entries: object = None
        self.mark_of = self._mark

    @property
    def event(self) -> Event | None:
        """What the selection would say as a finding."""
        if self.spans is None or self.message:
            return None
        at = self.selected
        is_typed = isinstance(at.symbol, Word) and self.spans.answer.is_given(at.start)
        return None if is_typed else as_event(at)

    @property
    def state(self) -> Is | None:
        """The selection as a state of its variable. Bare words stand for their likeliest label."""
        if (shown := self.spans) is None:
            return None
        at, address = self.selected, self.address
        label = str(at.symbol or next(iter(shown.beliefs.over(at.start, at.end))))
        if self.bracket is None:
            (level,) = shown.beliefs.levels([At(label, at.start, at.end)]).values()
            address = address._replace(k=level)
        return Is(address, frozenset([label]))

    def reset(self) -> None:
        self.spans = self._entries = self._observations = None
        self.held = False
        self.say("…", "muted")

    def follow(self) -> None:
        page, session = self._page, self._page.session
        if self.letters and not page.messenger.is_asking:
            self.hide_letters()
        grammars = session.grammar, session.answer and session.answer.grammar
        if (entries := (page.workspace.case.entries, grammars)) != self._entries:
            self._entries, self._observations = entries, page.observations
            self.draw_anew()
        named: Sequence[At] = ()
        if answer := session.answer:
            named = Observations(answer.case.entries, answer.grammar).constituents
        choices = _FEWER_RIVALS if page.workspace.corrector else RIVALS
        if self.held and isinstance(self.selected.symbol, str) and self.bracket is None:
            self._visited = (self.selected,)
        asked = (answer, session.baseline, (*named, *self._visited), *choices[self._rivals])
        page.feed(self, spans.spans, *asked, then=self._arrived, always=True)

    def _arrived(self, shown: Spans) -> None:
        if self.spans is None or self.spans.answer.case.pattern != shown.answer.case.pattern:
            self.held, self._visited = False, ()
        if self.spans is None or _subject(self.spans) != _subject(shown):
            self.drawn_at = now()
        self.show(shown)
        if self.next_word is not None:
            word, self.next_word = min(self.next_word, len(shown.words)), None
            self.select_words(word, word)

    def _mark(self, bracket: Bracket) -> str:
        if (found := self._observations) is None:
            return ""
        at = bracket.at
        state = at.symbol.text if isinstance(at.symbol, Word) else str(at.symbol)
        own = found.mark(at) or found.marks.get(bracket.address, {}).get(state, "")
        return own or (
            found.mark(At(None, at.start, at.end)) if bracket.address[2:] != (1, 1) else ""
        )

    def turn_rivals(self) -> None:
        self._rivals = (self._rivals + 1) % len(RIVALS)
        self.on_move()

    def pick(self) -> None:
        """Write a letter over each word, and ask for those of the first and the last."""

        def positions(text: str) -> list[int]:
            return [letters[letter] for letter in text if letter in letters]

        def edited(text: str) -> None:
            if found := positions(text):
                self.select_words(found[0], found[-1])

        def answered(text: str) -> None:
            if len(positions(text)) < len(text):
                self._page.messenger.warn("Type the letters that stand over the words.")

        def cancelled() -> None:
            self.select(before)

        self.show_letters()
        letters, before = self.letters, self.selected
        hint = "Type the letter over the first word, then the one over the last."
        self._page.messenger.ask(
            Prompt("Select words", answered, hint, edited=edited, cancelled=cancelled, letters=2)
        )

    def label_prompt(self) -> Prompt:
        """Ask for the selection's label. Its first letters are enough: the likeliest is taken.

        While a file is corrected, the label may be new, and several are a whole unary chain.
        """
        assert self.spans is not None
        at, own, tree = self.selected, self.bracket, self.spans.answer.tree
        labels = (beliefs := self.spans.beliefs).over(at.start, at.end)
        is_phrase = own is not None and (at.start < at.end or own.level > 2)
        corrector = self._page.workspace.corrector if tree else None

        def matching(begun: str) -> list[str]:
            """The label as typed; then those that can be here, a whole name before a longer one."""

            def order(name: str) -> tuple[bool, ...]:
                is_longer = name.casefold() != begun.casefold()
                return name != begun, not labels[name], is_longer, name == at.symbol

            found = (name for name in labels if name.casefold().startswith(begun.casefold()))
            return sorted(found, key=order)

        def suggest(text: str) -> tuple[int, list[str]]:
            begun = text.removeprefix("+").rpartition(" ")[2]
            return len(text) - len(begun), matching(begun)

        def label(begun: str) -> str:
            if found := matching(begun):
                return found[0]
            if corrector is None:
                raise InputError(unknown_name("label", begun, labels))
            return corrector.add_label(begun.removesuffix("!") or begun)

        def answered(text: str) -> None:
            adds = text.startswith("+") and text not in labels
            typed = text[adds:]
            names = list(map(label, (corrector and typed.split()) or [typed]))
            new = At(names[0], at.start, at.end)
            # A tag replaces the word's tag, even if a phrase above it is selected.
            is_tag = at.start == at.end and labels.get(names[0]) and beliefs.levels([new])[new] == 2
            old = At(None, at.start, at.end) if is_tag and is_phrase and not adds else at
            denies = is_phrase and not adds and old.symbol not in (None, new.symbol)
            events: Sequence[Event] = [new, *[Not(old)] * denies]
            if corrector is not None and tree is not None:
                events = labelling(tree, old, names, corrector.young, adds)
            self.assert_all(events)
            self.select(new)

        hint = "Its first letters are enough." + f" A + first keeps {at.symbol} too." * is_phrase
        if corrector is not None:
            hint = "First letters do. +X adds X above, X Y sets the chain, X! is a new label."
        phrase = spans.name_of(At(None, at.start, at.end), self.spans.words)
        return Prompt(f"Label of {phrase}", answered, hint, suggest=suggest, spaced=False)

    def assert_all(self, events: Sequence[Event]) -> None:
        """Make the events findings, in one step."""
        if (found := self._page.observations) is not None:
            self._page.workspace.set_findings(found.asserted(events))
