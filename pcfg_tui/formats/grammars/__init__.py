"""Grammar files: reading any dialect, writing it, and colouring it."""

from pcfg_tui.formats.grammars.draft import (
    DIALECTS,
    READ_DIALECTS,
    WEIGHT_POLICIES,
    Loaded,
    Problem,
)
from pcfg_tui.formats.grammars.feature_text import with_features_line
from pcfg_tui.formats.grammars.highlighting import highlight
from pcfg_tui.formats.grammars.in_place import write_over
from pcfg_tui.formats.grammars.lexicons import read_grammar_text, write_grammar_text
from pcfg_tui.formats.grammars.load import bundled, dialect_of, load_grammar, parse_grammar
from pcfg_tui.formats.grammars.reweigh import (
    Revision,
    normalised,
    revised,
    reweigh_file,
    tidied,
    written_anew,
)
from pcfg_tui.formats.grammars.write import dialect_for, translate, write_grammar

__all__ = [
    "DIALECTS",
    "READ_DIALECTS",
    "WEIGHT_POLICIES",
    "Loaded",
    "Problem",
    "Revision",
    "bundled",
    "dialect_for",
    "dialect_of",
    "highlight",
    "load_grammar",
    "normalised",
    "parse_grammar",
    "read_grammar_text",
    "revised",
    "reweigh_file",
    "tidied",
    "translate",
    "with_features_line",
    "write_grammar",
    "write_grammar_text",
    "write_over",
    "written_anew",
]
