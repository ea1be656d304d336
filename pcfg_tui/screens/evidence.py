"""The Evidence screen: the findings, what follows from them, and what each is worth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget

from pcfg_tui.engine import Event, spell_token
from pcfg_tui.formats.workspaces import Finding
from pcfg_tui.screens import prompts
from pcfg_tui.screens.observing import ObservingPage, StatesPane, WatchingPane
from pcfg_tui.widgets.list_pane import ListPane
from pcfg_tui.widgets.tiling import Place, Stack
from pcfg_tui.widgets.tree_pane import TreePane, TreeView
from pcfg_tui.workspace import inputs
from pcfg_tui.workspace.answer import Answer
from pcfg_tui.workspace.jobs import Lane
from pcfg_tui.workspace.sheets import Column, Row, Sheet
from pcfg_tui.workspace.views import advice, beliefs, insight, trees
from pcfg_tui.workspace.wording import in_words

_NO_FINDINGS = "Press f to type a finding, such as length > 3, or observe a state on any screen."


class EvidencePage(ObservingPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "switch", "on/off", tooltip="Switch the selected finding off or on"),
        Binding("enter", "edit", "edit", tooltip="Edit the finding, or turn to the other sentence"),
        Binding("delete,backspace,d", "remove", "remove", tooltip="Remove the selected finding"),
        Binding("enter", "take", "take", tooltip="Put the selected words in the sentence line"),
    ]

    def build(self) -> None:
        self.findings = ListPane("Findings", id="findings")
        self.watching = WatchingPane(self)
        self.values = ListPane("Value", id="values")
        self.telling = ListPane("Telling", id="telling")
        self.rules = ListPane("Rules", id="sensitivity")
        self.words = ListPane("Words", id="words")
        self.states = StatesPane(self)
        self.lengths = ListPane("Length", id="length")
        self.next = ListPane("Next word", id="next")
        self.surprisal = ListPane("Surprisal", id="surprisal")
        self.completions = ListPane("Completions", id="completions")
        self.tree_pane = TreePane("Best tree", id="best")
        self.segments = ListPane("Segments", id="segments")
        self.advice = ListPane(advice.TITLE, id="advice")
        self._topics = beliefs.Topics()

    def stacks(self, width: int) -> Sequence[Stack]:
        """Only what the question at hand needs is in view. The other panes wait behind.

        That question is the next word, else the unknown words, else the tree. What is watched
        stands beside it, under the findings.
        """
        says, place = self._topics, partial(Place, snug=True)
        guesses = says.unsure and not says.open
        given = [
            place(self.findings, 6, 1),
            place(self.advice, 8, 2, quiet=not says.advised),
            place(self.watching, 6, 1, quiet=not says.asked),
            place(self.values, 7, 2, quiet=not says.asked or says.slow),
            place(self.telling, 6, 1, quiet=True),
            place(self.rules, 8, 2, quiet=True),
        ]
        words = [
            place(self.words, 7, 6 if says.segments else 2, quiet=not guesses),
            Place(self.states, 7, 3, quiet=not guesses),
        ]
        follows = [
            place(self.next, 7, 2, quiet=not says.open),
            place(self.segments, 8, 4, quiet=not says.segments or says.open),
            place(self.completions, 6, 1, quiet=not says.choice or says.segments),
            place(self.tree_pane, 13, 9, quiet=says.open or (says.choice and not says.segments)),
            place(self.surprisal, 6, 1, quiet=not says.open or says.asked),
            place(self.lengths, 5, 1, quiet=True),
        ]
        if guesses and says.asked:
            return Stack(1, given), Stack(1, [*words, *follows])
        left = [*given[:2], *words, *given[2:]]
        if not (says.unsure or says.asked or says.advised):
            return [Stack(1, [given[0], *follows, *left[1:]])]
        if says.open and not says.asked:
            return Stack(1, [given[0], follows[0], *left[1:]]), Stack(1, follows[1:])
        return Stack(2, left), Stack(2 if says.open or says.choice else 3, follows)

    @property
    def panes(self) -> list[Widget]:
        """The tab key comes to those that wait behind last."""
        places = (place for stack in self.stacks(0) for place in stack.places)
        rare = (self.advice, self.segments)
        return [p.pane for p in sorted(places, key=lambda p: p.quiet * (1 + (p.pane in rare)))]

    def update(self) -> None:
        session, watched = self.session, self.workspace.setup.watched
        answer, baseline = session.answer, session.baseline
        if self._topics != (topics := beliefs.topics(session.attempt, bool(watched))):
            self._topics = topics
            self.bring_forward(self.front)
        self.findings.show(self._listing())
        lists_words = self.states in self.shown
        self.feed(
            self.words,
            beliefs.words,
            answer,
            baseline,
            then=self._words_arrived,
            always=lists_words,
        )
        if answer is None or self.words.value is None:
            self.states.say("")
        elif not session.jobs.pending(self.words):
            self.states.follow(self.words.value, always=self.words in self.shown)
        self.feed(self.lengths, beliefs.lengths, answer, baseline)
        self.watching.follow()
        self.feed(self.next, insight.next_word, session.attempt, lane=Lane.SLOW)
        self.feed(self.surprisal, insight.surprisal, session.attempt, lane=Lane.SLOW)
        self.feed(self.tree_pane, _best_tree, answer, lane=Lane.SLOW)
        self.feed(self.segments, trees.best_segments, answer, lane=Lane.SLOW)
        self.feed(self.advice, advice.changes, answer, lane=Lane.SLOW)
        question = (
            self.watching.value if self.watching.value in watched else next(iter(watched), None)
        )
        self.feed(self.completions, insight.best_sentences, answer, lane=Lane.SEARCH)
        self.feed(self.rules, insight.sensitivity, answer, question, lane=Lane.SLOW)
        self.feed(self.values, insight.finding_values, answer, question, lane=Lane.SEARCH)
        self.feed(self.telling, insight.telling_words, answer, question, lane=Lane.SEARCH)

    def _words_arrived(self, sheet: Sheet) -> None:
        self.words.show(sheet)
        self.words.rest_on(next((n for n, row in enumerate(sheet.rows) if not row.mark), 0))

    def _listing(self) -> Sheet:
        case, grammar = self.workspace.case, self.session.grammar
        rows = [
            Row((text, "off", text), name, "○", "muted")
            if name in case.switched_off
            else Row((text, "", text), name, "●")
            for name, text in inputs.described(case).items()
        ]
        for entry in case.entries:
            mark, role, status = ("●", "", "") if entry.enabled else ("○", "muted", "off")
            if entry.enabled and entry.text in self.session.conflict:
                mark, role, status = "✕", "error", "conflicts"
            elif grammar is not None and grammar.event(entry.text) is None:
                mark, role, status = "!", "warning", status or "unreadable"
            text = in_words(entry.text, self.session.attempt)
            rows.append(Row((text, status, entry.text), entry, mark, role))
        rows += [Row((t, "other sentence", t), n, "+") for n, t in enumerate(case.others)]
        columns = Column("reading"), Column("status"), Column("finding", "hidden")
        return Sheet(columns, rows, empty=_NO_FINDINGS)

    def pointed_at(self) -> Event | None:
        if self.front in (self.lengths, self.advice):
            event: Event | None = (
                self.lengths if self.front is self.lengths else self.advice
            ).value
            return event
        return self.states.event if self.front in (self.words, self.states) else None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("switch", "edit", "remove"):
            chosen = self.findings.value
            if isinstance(chosen, str):  # One of `inputs`. Only the channel can be typed.
                return self.front is self.findings and (action != "edit" or chosen == "channel")
            wanted = Finding if action == "switch" else (Finding, int)
            return self.front is self.findings and isinstance(chosen, wanted)
        if action == "take":
            return self.front in (self.next, self.completions)
        return super().check_action(action, parameters)

    def action_switch(self) -> None:
        workspace, entry = self.workspace, self.findings.value
        if isinstance(entry, str):
            case = workspace.case
            workspace.change(inputs.switched(case, entry, entry in case.switched_off))
            return
        switched = entry._replace(enabled=not entry.enabled)
        workspace.set_findings(switched if e == entry else e for e in workspace.case.entries)

    def action_remove(self) -> None:
        workspace, chosen = self.workspace, self.findings.value
        if isinstance(chosen, str):
            workspace.change(inputs.with_part(workspace.case, chosen, None))
        elif isinstance(chosen, int):
            workspace.set_others(t for n, t in enumerate(workspace.case.others) if n != chosen)
        else:
            workspace.set_findings(entry for entry in workspace.case.entries if entry != chosen)

    def action_edit(self) -> None:
        workspace, chosen = self.workspace, self.findings.value
        if isinstance(chosen, str):
            self.messenger.ask(prompts.channel(self.session))
            return
        if isinstance(chosen, Finding):
            self.messenger.ask(prompts.finding(self.session, chosen))
            return
        case, others = workspace.case, list(workspace.case.others)
        others[chosen : chosen + 1] = [case.pattern] if case.pattern else []
        turned = inputs.with_sentence(case, case.others[chosen])
        workspace.change(replace(turned, others=tuple(others)))

    def action_take(self) -> None:
        attempt = self.session.attempt
        if self.front is self.completions and self.completions.row is not None:
            words, more = str(self.completions.row.cells[1]).split(" "), False
        elif self.front is self.next and self.next.row is not None and attempt is not None:
            known = attempt.elements[: len(insight.known_prefix(attempt))]
            more = self.next.value is not None
            words = [element.text for element in known] + [self.next.value] * more
        else:
            return
        self.workspace.put_sentence(
            " ".join([*map(spell_token, filter(None, words)), *["..."] * more])
        )


def _best_tree(answer: Answer) -> TreeView:
    best = trees.only_best(answer).rows[0]
    return TreeView("Best tree", best.value.printed)
