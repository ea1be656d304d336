"""A grammar whose names look like the syntax of the evidence language."""

from pcfg_tui.engine.grammar.rules import OutsideVariable, Rule, RuleSet, Word

LABELS = ["s", "np", "vp", "pp", ",", "PRP$", "S[/NP]", "NP[sg]", "''", "NP|<DT-NN>", "N", "a"]
WORDS = [
    *[
        "swat",
        "flies",
        "like",
        "ants",
        "a",
        "[",
        "]",
        "...",
        "_",
        "|",
        "{",
        "}",
        ",",
        ":",
        "(",
        ")",
    ],
    *["not", "and", "or", "at", "in", "nil", "else", "length", "anywhere", '"', "'s", "\\", "3:30"],
    *["[sic]", "a]", "1,000", "New York", "->", "=", "~", "日本"],
]
RULES = RuleSet(
    tuple(Rule(label, (Word(word),), 0.01) for label in LABELS for word in WORDS),
    "s",
    (OutsideVariable("weather", ("rain", "sun"), (0.3, 0.7)),),
)
