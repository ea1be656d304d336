"""What stays in sight on every screen: the tabs, P(e), and a line of advice."""

from __future__ import annotations

import math
from collections.abc import Sequence

from textual import events

from pcfg_tui.answers.advice import WEIGHTS_NOTE
from pcfg_tui.answers.reasons import notes_on
from pcfg_tui.formats.workspaces import Case
from pcfg_tui.screens.pages import PAGES, Tab
from pcfg_tui.widgets import numbers
from pcfg_tui.widgets.canvas import Canvas, Hotspots
from pcfg_tui.widgets.line_input import LineInput
from pcfg_tui.widgets.lines import Line, Span, clip, length, plain, spread, with_role, wrap
from pcfg_tui.workspace.flags import without_flags
from pcfg_tui.workspace.inputs import described
from pcfg_tui.workspace.preload import is_warming
from pcfg_tui.workspace.session import Session
from pcfg_tui.workspace.wording import in_words

LABEL = " Sentence "
_NAME_WIDTH, _WIDE = 10, 120
_SCORE_WORDS, _FIGURE_WIDTH = "probability of this evidence,", len(" P(e) 1.000e-100 ")

_SYNTAX = "_ gap  {a|b} choice  [X a b] phrase  ... any words"
_FIRST_RUN = "Starting the engine. The first run compiles it, which takes a while."


def _tabs_in(width: int, pages: Sequence[Tab], current: str) -> list[tuple[str, Line]]:
    """All of them: with their F keys, else their digits, else with the other names cut short."""

    def tab(page: Tab, key: str, letters: int | None, after: str) -> Line:
        if page.name == current:
            return [(f"[{key}{page.label}]" if after else f" [{page.label}]", "strong focus")]
        return [(f" {key}", "muted"), (page.label[:letters] + after, "")]

    styles = [(0, " ", None, " "), (0, " ", None, ""), (-1, " ", None, "")]
    for key, space, letters, after in [*styles, *((-1, "", n, "") for n in (None, 5, 3, 0))]:
        tabs = [(p.name, tab(p, p.keys[key].upper() + space, letters, after)) for p in pages]
        if sum(length(line) for _, line in tabs) <= width:
            break
    return tabs


def _is_blank(case: Case) -> bool:
    return not case.has_evidence and case.bound is None


class Header(Canvas):
    """Three lines, or more to say why the evidence is impossible. The sentence lies over it."""

    def __init__(self, session: Session, sentence: LineInput) -> None:
        super().__init__(id="header")
        self.page_name = self.tip = ""
        self._pane_waits = False
        self._is_starting = self._has_started = False
        """Whether the first long wait has begun, and ended. Only that one is the engine's start."""
        self._symbol: object = None
        self._session, self._sentence = session, sentence
        self._spots = Hotspots()

    def follow(self, pane_waits: bool, symbol: object) -> None:
        """Whether a pane is slow to fill, and the symbol under the cursor."""
        if (pane_waits, symbol) != (self._pane_waits, self._symbol):
            self._pane_waits, self._symbol = pane_waits, symbol
            self.redraw()

    def sentence_width(self, width: int) -> int:
        return max(1, width - len(LABEL) - len(self._score_words(width)) - _FIGURE_WIDTH)

    def _score_words(self, width: int) -> str:
        """The longer words give way to a long sentence."""
        room = width - len(LABEL) - len(_SCORE_WORDS) - _FIGURE_WIDTH
        spare = room - len(self._sentence.value) - 2
        if min(spare, room - 45) >= 0:
            return _SCORE_WORDS
        return "probability" * (spare + len(_SCORE_WORDS) >= len("probability"))

    def lines_wanted(self, width: int) -> int:
        session = self._session
        if not session.impossible or self._offers:
            return 3
        return 2 + min(3, len(wrap(without_flags(self._advice()[0]), width - 2)))

    @property
    def _offers(self) -> bool:
        return bool(self._sentence.offers) and self.screen.focused is self._sentence

    def paint(self, width: int, height: int) -> list[Line]:
        label = [(LABEL, "key" if self.screen.focused is self._sentence else "strong")]
        lines = [with_role(self._tabs(width), "strip"), spread(label, self._score(width), width)]
        text, role = self._advice()
        text = without_flags(text)
        if self._offers:
            offers = self._sentence.offer_line(width - len(LABEL))
            lines.append(spread([("tab ".rjust(len(LABEL)), "key"), *offers], [], width))
        elif height > 3:
            lines += [spread([(" ", ""), *row], [], width) for row in wrap(text, width - 2, role)]
        else:
            alone = role in ("error", "warning", "symbol") or text in (_FIRST_RUN, self.tip)
            right = [] if alone else self._given_bound(width)
            room = width - length(right) - 2 - bool(right)
            if text == _SYNTAX and len(text) > room:
                text = text[: room + 2].rpartition("  ")[0]
            lines.append(spread([(" " + clip(plain(text), room), role)], right, width))
        return (lines + [spread([], [], width)] * height)[:height]

    def _tabs(self, width: int) -> Line:
        session, self._spots = self._session, Hotspots()
        workspace, answer = session.workspace, session.answer
        bound = workspace.case.bound
        if session.trouble and answer and (session.impossible or _is_blank(answer.case)):
            answer = None
        shown = "?" if bound is None and answer is None else answer.bound if answer else bound
        free = bound == math.inf or (bound is None and answer and answer.inference.unbounded)
        n = "∞" if free else shown if bound is None else bound
        right = [(f" n = {n} ", "" if bound is None else "found")]
        case = f" · {workspace.case.name}" if len(workspace.setup.cases) > 1 else ""
        stale = session.stale and session.grammar is not None
        flag = " stale" if stale else " ●" if workspace.document.changed else ""
        folds = self.page_name == "fold" or (session.grammar and session.grammar.pairs_words)
        pages = [page for page in PAGES if folds or page.name != "fold"]
        right = right if width >= 100 else []  # The third line has it too.
        least = min(_NAME_WIDTH, len(workspace.document.name) + 2)
        tabs = _tabs_in(width - length(right) - least, pages, self.page_name)
        room = max(3, width - sum(length(tab) for _, tab in tabs) - length(right) - len(flag) - 2)
        name = clip(plain(workspace.document.name + case), min(room, 40))
        line = [(f" {name}", "strong"), (flag + " ", "error" if stale else "warning")]
        self._spots.add(0, length(line), "file('start_view')")
        for page, tab in tabs:
            self._spots.add(length(line), length(line) + length(tab), f"show({page!r})")
            line += tab
        self._spots.add(width - length(right), width, "ask('bound')")
        return spread(line, right, width)

    def _score(self, width: int) -> Line:
        session = self._session
        if session.impossible:
            return [("impossible ", "error strong")]
        if session.answer is None or _is_blank(session.answer.case):
            return []
        role = "dim" if session.trouble or session.late else "strong"
        words = "not a probability:" if self._score_words(width) == _SCORE_WORDS else ""
        name = f"{words} weight" if session.answer.is_weight else f"{self._score_words(width)} P(e)"
        return [
            (f"{name} ", "muted"),
            (numbers.scientific(session.answer.log_joint) + " ", role),
        ]

    def _given_bound(self, width: int) -> Line:
        answer, log_bound = self._session.answer, self._session.log_bound
        if answer is None or log_bound is None or _is_blank(answer.case) or answer.is_weight:
            return []
        value = numbers.scientific(answer.log_joint - log_bound)
        if answer.inference.unbounded:
            share = f"among sentences that end: {value}" if abs(log_bound) > 1e-3 else ""
            is_listed = answer.inference.endless and not answer.is_long_stream
            shown = f"{answer.bound} positions shown" if is_listed else ""
            return [(f"{share or shown} ", "muted")]
        words = f"{answer.bound} word{'s' * (answer.bound != 1)}"
        among = f"among sentences of up to {words}"
        return [(f"{among if width >= _WIDE else f'among ≤ {words}'}: {value} ", "muted")]

    def _findings(self) -> list[str]:
        """In words, the newest first."""
        session = self._session
        return [in_words(text, session.attempt) for text in session.workspace.case.findings[::-1]]

    def _conflict(self, trouble: str) -> str:
        start, marker, rest = trouble.partition("these conflict: ")
        if not marker:
            start, marker, rest = trouble.partition("this cannot hold: ")
        pieces = (in_words(piece, self._session.attempt) for piece in rest.split("; "))
        return start + marker + "; ".join(pieces) if marker else trouble

    def _advice(self) -> Span:
        session, case, answer = self._session, self._session.workspace.case, self._session.answer
        if is_warming() and (session.late or self._pane_waits) and not self._has_started:
            self._is_starting = True
            return _FIRST_RUN, "info"
        self._has_started = self._is_starting
        if session.jobs.pending("advisor"):
            return "Loading the advisor…", "info"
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
                elsewhere = session.trouble.startswith("no parse") and self.page_name != "chart"
                return (
                    f"✕ {self._conflict(session.trouble)}" + " · F3 says more" * elsewhere,
                    "error",
                )
            return f"… {session.trouble}", "warning"
        if used := session.typical.get(str(self._symbol)):
            share = f"{used.share:.0%}" if used.share >= 0.01 else "under 1%"
            facts = [f"is {share} of {used.label}"] * (used.symbol != used.label)
            facts += [f"often begins with: {' '.join(used.words)}"] * bool(used.words)
            return f"{used.symbol} {' and '.join(facts)}", "symbol"
        remarks = [f"given {'; '.join(self._findings())}"] if case.findings else []
        remarks += ["X retracts"] * bool(remarks)
        if case.others:
            remarks.append(f"with {'; '.join(case.others)}")
        if self.tip and not remarks:
            return self.tip, "info"
        parts = described(case.in_force)
        parts.pop("frames", None)  # The sentence line names them.
        if answer and answer.advisor_trouble and "advisor" in parts:
            parts["advisor"] = f"without the advisor: {answer.advisor_trouble}"
        elif "advisor" in parts:
            parts["advisor"] += ": weights are not probabilities of sentences"
        remarks += parts.values()
        if answer is not None:
            remarks += (note for note in notes_on(answer.inference) if note != WEIGHTS_NOTE)
        return " · ".join(remarks) or _SYNTAX, "" if case.findings else "muted"

    async def on_click(self, event: events.Click) -> None:
        if event.y == 0 and (action := self._spots.at(event.x)):
            await self.screen.run_action(action)
        elif event.y == 1:
            self.screen.set_focus(self._sentence)
