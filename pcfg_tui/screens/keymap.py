"""The keys that work on every screen. A tooltip is the command's text in help and the palette."""

from __future__ import annotations

from textual.binding import Binding

from pcfg_tui.screens.pages import PAGES
from pcfg_tui.widgets.keys import KeyFooter


def _key(keys: str, action: str, label: str, explanation: str, last: bool = False) -> Binding:
    """A key without a label is left out of the footer."""
    group = KeyFooter.LAST if last else None
    return Binding(keys, action, label, show=bool(label), tooltip=explanation, group=group)


KEYMAP: list[Binding] = [
    _key("escape", "escape", "to panes", "Leave a line of text for a pane"),
    _key("escape", "back", "back", "Go back: from a zoom, from a jump, or to the first pane"),
    _key("r", "rule", "rule's line", "Go to the selected rule in the grammar's source"),
    _key("v", "substates", "substates", "Show substates or features, or only labels"),
    _key("tab", "cycle(1)", "next pane", "Go to the next pane, also one that is behind"),
    _key("shift+tab", "cycle(-1)", "", "Go to the previous pane"),
    _key("s,ctrl+l", "sentence", "sentence", "Edit the sentence"),
    _key("f", "ask('finding')", "finding", "Add a finding"),
    _key("w", "ask('question')", "watch", "Watch the probability of a question"),
    _key("u,ctrl+z", "undo", "undo", "Undo a change of evidence or suite, or an accepted grammar"),
    _key("U,ctrl+y", "redo", "", "Redo a change to the evidence"),
    _key("X", "clear", "", "Retract all findings"),
    _key("o", "other_sentence", "sentence+", "Add a sentence that shares the outside variables"),
    _key("ctrl+s", "save", "save", "Save: the grammar in the editor, elsewhere the workspace"),
    _key("e", "export", "export", "Export the pane; the extension chooses the format"),
    _key("c", "copy", "", "Copy the pane to the clipboard"),
    _key("slash", "filter", "filter", "Filter the list"),
    _key("z", "zoom", "zoom", "Zoom the pane, or show all panes again"),
    _key("n", "ask('bound')", "bound", "Set the length bound n"),
    _key("M", "ask('channel')", "noise", "Set the noise: missed, stray, swapped or lasting words"),
    _key("R", "ask('reading')", "", "Read the grammar with another start, dialect or weights"),
    _key("A", "advisor", "", "Switch the neural advisor on or off"),
    _key("O", "opinion", "", "Ask pgmpy for a second opinion"),
    *(
        Binding(
            ",".join(page.keys),
            f"show({page.name!r})",
            show=False,
            priority=True,
            tooltip=f"Show the {page.label} screen",
        )
        for page in PAGES
    ),
    Binding("f9,6", "cases", show=False, priority=True, tooltip="Go to the cases, or back"),
    _key("right_curly_bracket", "turn_case(1)", "", "Turn to the next case"),
    _key("left_curly_bracket", "turn_case(-1)", "", "Turn to the previous case"),
    _key("ctrl+o", "file('start_view')", "open", "Open an example, a file or a new grammar"),
    _key("F", "file('pick')", "", "Open a grammar, a workspace, scores, confusions or frames"),
    _key("G", "save_as('grammar')", "", "Save the grammar under another name"),
    _key("S", "save_as('workspace')", "", "Save the workspace under another name"),
    _key("T", "app.toggle_dark", "", "Switch between the dark and the light theme"),
    _key("question_mark,f1", "help", "help", "Show help", last=True),
    _key("ctrl+p,colon", "app.command_palette", "all", "Search all commands", last=True),
    _key("q,ctrl+q,ctrl+c", "quit", "quit", "Quit", last=True),
]
