"""What stays in sight on every screen: the tabs, P(e), and a line of advice."""

from __future__ import annotations

import math

from textual import events

from pcfg_tui.answers.reasons import notes_on
from pcfg_tui.screens.pages import PAGES, Tab
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.canvas import Canvas, Hotspots
from pcfg_tui.widgets.line_input import LineInput
from pcfg_tui.widgets.lines import Line, Span, clip, length, plain, spread, with_role, wrap
from pcfg_tui.workspace.preload import is_warming
from pcfg_tui.workspace.session import Session

LABEL = " Sentence "
SCORE_WIDTH = 18
_NAME_WIDTH = 11

_SYNTAX = "_ gap  {a|b} choice  [X a b] phrase  ... any words"
_FIRST_RUN = "Starting the engine. The first run compiles it, which takes some seconds."


def _tabs_in(width: int, current: str) -> list[tuple[str, Line]]:
    """The tabs that fit, around the current one. An arrow with a key stands for those beyond."""

    def tab(page: Tab) -> tuple[str, Line]:
        key = page.keys[0].upper()
        if page.name == current:
            return page.name, [(f"[{key} {page.label}]", "strong focus")]
        return page.name, [(f" {key} ", "muted"), (f"{page.label} ", "")]

    def run(first: int, end: int) -> list[tuple[str, Line]]:
        before = [(page.name, [("‹", "key")]) for page in PAGES[:first][-1:]]
        after = [(p.name, [(f" {p.keys[0].upper()}", "muted"), ("›", "key")]) for p in PAGES[end:]]
        return [*before, *map(tab, PAGES[first:end]), *after[:1]]

    at = next((n for n, page in enumerate(PAGES) if page.name == current), 0)
    sizes = range(len(PAGES), 0, -1)
    runs = [run(max(0, at + 1 - size), max(size, at + 1)) for size in sizes]
    return next((tabs for tabs in runs if sum(length(t) for _, t in tabs) <= width), runs[-1])


class Header(Canvas):
    """Three lines, or more to say why the evidence is impossible. The sentence lies over it."""

    def __init__(self, session: Session, sentence: LineInput) -> None:
        super().__init__(id="header")
        self.page_name = self.tip = ""
        self._pane_waits = False
        self._symbol: object = None
        self._session, self._sentence = session, sentence
        self._spots = Hotspots()

    def follow(self, pane_waits: bool, symbol: object) -> None:
        """Whether a pane is slow to fill, and the symbol under the cursor."""
        if (pane_waits, symbol) != (self._pane_waits, self._symbol):
            self._pane_waits, self._symbol = pane_waits, symbol
            self.redraw()

    def lines_wanted(self, width: int) -> int:
        session = self._session
        if not session.impossible or self._offers:
            return 3
        return 2 + min(3, len(wrap(self._advice()[0], width - 2)))

    @property
    def _offers(self) -> bool:
        return bool(self._sentence.offers) and self.screen.focused is self._sentence

    def paint(self, width: int, height: int) -> list[Line]:
        label = [(LABEL, "key" if self.screen.focused is self._sentence else "strong")]
        lines = [with_role(self._tabs(width), "strip"), spread(label, self._score(), width)]
        text, role = self._advice()
        if self._offers:
            offers = self._sentence.offer_line(width - len(LABEL))
            lines.append(spread([("tab ".rjust(len(LABEL)), "key"), *offers], [], width))
        elif height > 3:
            lines += [spread([(" ", ""), *row], [], width) for row in wrap(text, width - 2, role)]
        else:
            alone = role in ("error", "warning", "symbol") or text == _FIRST_RUN
            right = [] if alone else self._given_bound()
            room = width - length(right) - 2
            lines.append(spread([(" " + clip(plain(text), room), role)], right, width))
        return (lines + [spread([], [], width)] * height)[:height]

    def _tabs(self, width: int) -> Line:
        session, self._spots = self._session, Hotspots()
        workspace, answer = session.workspace, session.answer
        bound = workspace.case.bound
        shown = "?" if bound is None and answer is None else answer.bound if answer else bound
        free = bound == math.inf or (bound is None and answer and answer.inference.unbounded)
        n = "∞" if free else shown if bound is None else bound
        right = [(f" n = {n} ", "" if bound is None else "found")]
        case = f" · {workspace.case.name}" if len(workspace.setup.cases) > 1 else ""
        stale = session.stale and session.grammar is not None
        flag = " stale" if stale else " ●" if workspace.document.changed else ""
        tabs = _tabs_in(width - length(right) - _NAME_WIDTH, self.page_name)
        room = max(4, width - sum(length(tab) for _, tab in tabs) - length(right) - len(flag) - 2)
        name = clip(plain(workspace.document.name + case), min(room, 40))
        line = [(f" {name}", "strong"), (flag + " ", "error" if stale else "warning")]
        self._spots.add(0, length(line), "file('start_view')")
        for page, tab in tabs:
            self._spots.add(length(line), length(line) + length(tab), f"show({page!r})")
            line += tab
        self._spots.add(width - length(right), width, "ask('bound')")
        return spread(line, right, width)

    def _score(self) -> Line:
        session = self._session
        if session.impossible:
            return [("impossible ", "error strong")]
        if session.answer is None:
            return []
        role = "dim" if session.trouble or session.late else "strong"
        return [("P(e) ", "muted"), (numbers.scientific(session.answer.log_joint) + " ", role)]

    def _given_bound(self) -> Line:
        answer, log_bound = self._session.answer, self._session.log_bound
        if answer is None or log_bound is None:
            return []
        value = numbers.scientific(answer.log_joint - log_bound)
        if answer.inference.unbounded:
            share = f"of the mass: {value}" if abs(log_bound) > 1e-3 else ""
            shown = f"{answer.bound} positions shown" if answer.inference.endless else ""
            return [(f"{share or shown} ", "muted")]
        return [(f"given n ≤ {answer.bound}: {value} ", "muted")]

    def _advice(self) -> Span:
        session, case = self._session, self._session.workspace.case
        if is_warming() and (session.late or self._pane_waits):
            return _FIRST_RUN, "info"
        if session.late:
            return "Working…", "info"
        if session.stale and session.loaded is not None:
            if not session.loaded.text.strip():
                return "Write some rules on the Grammar screen, such as  S -> 'a' S [0.4]", "info"
            first = next(p for p in session.loaded.problems if p.severity == "error")
            kept = " (the last good grammar is in use)" if session.grammar else ""
            return f"✕ Line {first.line}: {first.message}{kept}", "error"
        if session.trouble:
            if session.impossible:
                return f"✕ {session.trouble}", "error"
            return f"… {session.trouble}", "warning"
        if used := session.typical.get(str(self._symbol)):
            share = f"{used.share:.0%}" if used.share >= 0.01 else "under 1%"
            facts = [f"is {share} of {used.label}"] * (used.symbol != used.label)
            facts += [f"often begins with: {' '.join(used.words)}"] * bool(used.words)
            return f"{used.symbol} {' and '.join(facts)}", "symbol"
        remarks = [f"given {'; '.join(case.findings)}"] if case.findings else []
        if case.others:
            remarks.append(f"with {'; '.join(case.others)}")
        if self.tip and not remarks:
            return self.tip, "info"
        if case.seen_missed:
            remarks.append(f"each word is missed with probability {case.missed:g}")
        if session.answer is not None:
            remarks += notes_on(session.answer.inference)
        return " · ".join(remarks) or _SYNTAX, "" if case.findings else "muted"

    async def on_click(self, event: events.Click) -> None:
        if event.y == 0 and (action := self._spots.at(event.x)):
            await self.screen.run_action(action)
        elif event.y == 1:
            self.screen.set_focus(self._sentence)
