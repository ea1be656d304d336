"""Limits on the size of work. A computation that would pass one raises a `LimitError`."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

from pcfg_tui.engine.base.errors import LimitError
from pcfg_tui.engine.base.memory import machine_memory


class Limit(NamedTuple):
    """An upper limit on some size. `check` raises `LimitError` for a value above it."""

    name: str
    most: int

    def check(self, value: float, advice: str = "") -> None:
        if value > self.most:
            asked = f"{int(value):,}" if value < 10**15 else "over 10^15"
            tail = f"; {advice}" if advice else ""
            self.refuse(f"this needs {asked}{tail}")

    def refuse(self, why: str) -> NoReturn:
        raise LimitError(f"the limit on {self.name} is {self.most:,}; {why}")


LENGTH_BOUND = Limit("the length bound", 2_000)
SENTENCE_LENGTH = Limit("words in a sentence", 2_000)
LEVEL = Limit("the level k", 1_000)
RULES = Limit("rules in a grammar", 5_000_000)
LATENT_WEIGHTS = Limit("weights while substates are learned", 150_000_000)
INSTANCES = Limit("instances of rules with features", 200_000)
FEATURE_DEPTH = Limit("the depth of a bundle of features", 8)
RULE_LENGTH = Limit("symbols in a rule", 2_000)
NESTING = Limit("nesting", 100)
BOOLEAN_TERMS = Limit("Boolean terms in a query", 1_024)
SOMEWHERE = Limit("'within' and 'anywhere' findings that must hold at once", 6)
APART = Limit("'not pair' findings, with any 'within', that must hold at once", SOMEWHERE.most)
PAIR_CHARTS = Limit("pairs, or readings of a rule, that are worked out one by one", 5_000)
WORLDS = Limit("combinations of outside variables", 4_096)
CONTEXTS = Limit("contexts that conditions tell apart", 5_000)
JOINT_STATES = Limit("joint values of the changing variables", 256)
UNPACKED_BYTES = Limit("the unpacked size of a file in bytes", 512 * 2**20)
CHART_BYTES = Limit("chart memory in bytes", machine_memory() // 2)
CHART_NODES = Limit("nodes in a lattice, with its positions and contexts", 4_000)
CHART_ARCS = Limit("arcs between the nodes of a chart", 1_000_000)
FRAMES = Limit("frames", 200_000)
LASTING_WORDS = Limit("words in the grammar, where durations are read word by word", 2_000)
PATTERN_STATES = Limit("states in the automaton of the patterns", 2_500)
LOOP_STEPS = Limit("steps of the grammar times the cube of the states in one loop", 200_000_000)
COMPILED_ITEMS = Limit("steps in the compiled grammar", 30_000_000)
CYCLE_SYMBOLS = Limit("symbols in one cycle of rules", 4_000)
RESULTS = Limit("trees, completions or samples at once", 1_000_000)
FOREST_STEPS = Limit("steps in a forest whose trees are counted", 5_000_000)
TREES_ACROSS_WORLDS = Limit("trees that are counted under several outside values", 10_000)
SAMPLE_LENGTH = Limit("words in a sample without a bound", 10_000)
NETWORK_ENTRIES = Limit("entries in the tables of a network", 10_000_000)
LISTED_BOUND = Limit("the length bound of a network that is listed or drawn", 50)
LISTED_VARIABLES = Limit("variables in one table of posteriors", 2_000_000)
FACTOR_ENTRIES = Limit("entries in one table of a variable elimination", 40_000_000)
