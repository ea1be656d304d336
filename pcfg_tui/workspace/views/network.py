"""The network's grid of beliefs, and one variable's edges and table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from pcfg_tui import engine
from pcfg_tui.answers.beliefs import state_name
from pcfg_tui.engine import Address, Chance, Subject, Table, Variable, checkpoint
from pcfg_tui.workspace.answer import Answer, WorkingGrammar
from pcfg_tui.workspace.sheets import Column, Row, Sheet

TABLE_ROWS = 200

_networks: WeakKeyDictionary[WorkingGrammar, engine.Network] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Overview:
    """`peaks` has every row (j, k) from the top down, with its most probable symbol's belief."""

    answer: Answer
    grid: engine.Grid
    peaks: dict[tuple[int, int], float]
    outside: dict[str, Chance]
    """The variables that never change, then the others at each position."""
    before: engine.Grid | None
    """That of the last step, if it was of as many words."""

    def change(self, address: Address) -> float:
        """How far the leading state has risen or fallen. A new leader has risen."""
        if self.before is None:
            return 0.0
        now, before = (grid.leader(*address[1:]) for grid in (self.grid, self.before))
        return now.probability - before.probability * (now.state == before.state)


def overview(answer: Answer, baseline: Answer | None, whole: bool) -> Overview:
    """With `whole`, also the rows of the network that the evidence rules out."""
    beliefs = engine.grid(answer.inference)
    levels = network_of(answer.grammar, answer.bound).levels if whole else beliefs.levels
    peaks = {
        (j, k): beliefs.peak(j, k)
        for j in range(answer.bound, 0, -1)
        for k in range(max(beliefs.levels(j), levels(j)), 0, -1)
    }
    names = engine.outside_variables(answer.grammar.rules, answer.bound)
    outside = {name: engine.belief(answer.inference, name, top=1).items[0] for name in names}
    before = (
        engine.grid(baseline.inference) if baseline and baseline.bound == answer.bound else None
    )
    return Overview(answer, beliefs, peaks, outside, before)


def symbol_table(shown: Overview, least: float) -> Table:
    """Each variable in which a symbol passes `least`, with its words and its states that do."""
    answer, rows = shown.answer, []
    beliefs = engine.BeliefStream(answer.inference, least=max(least, 0.0))
    for variable, chances in beliefs:
        if least < 0 or any(isinstance(state, str) for state, _ in chances):
            words = _words_of(answer, variable)
            rows += [(str(variable), state_name(state), p, words) for state, p in chances]
    notes = (f"States under {least:g} are left out; h shows more.",) * (least > 0)
    return Table(("variable", "state", "probability", "words"), rows, beliefs.notes + notes)


def _words_of(answer: Answer, variable: Subject) -> str:
    if not isinstance(variable, Address):
        return ""
    return answer.tokens(variable.i, variable.i + variable.j - 1)


def leading_rules(answer: Answer, addresses: Sequence[Address]) -> dict[Address, Chance]:
    found = {}
    for address in addresses:
        checkpoint()
        found[address] = engine.rule_belief(answer.inference, address, top=1).items[0]
    return found


def production_table(shown: Overview, least: float) -> Table:
    """The most probable rule at each address that holds a node with more than `least`."""
    addresses = [
        Address("P", i, j, k)
        for (j, k), peak in shown.peaks.items()
        for i in range(1, shown.answer.bound - j + 2)
        if peak > 0 and (j, k) != (1, 1)
        if isinstance((leader := shown.grid.leader(i, j, k)).state, str)
        or leader.probability < 1 - least
    ]
    found = leading_rules(shown.answer, addresses)
    rows = [
        (str(address), state_name(state), p, _words_of(shown.answer, address))
        for address, (state, p) in found.items()
    ]
    notes = ("Only the most probable rule of each variable is listed.",)
    return Table(("variable", "state", "probability", "words"), rows, notes)


def export(grammar: WorkingGrammar, bound: int, path: Path) -> None:
    from pcfg_tui.formats.networks import write_network  # 6 ms, spared at launch

    write_network(network_of(grammar, bound), path)


def network_of(grammar: WorkingGrammar, bound: int) -> engine.Network:
    network = _networks.get(grammar)
    if network is None or network.bound != bound:
        network = _networks[grammar] = engine.Network(grammar.model, bound)
    return network


def edges(grammar: WorkingGrammar, bound: int, variable: Variable) -> Sheet:
    """Parents, then children. An edge that a `when` condition adds is marked with a plus."""
    network = network_of(grammar, bound)
    columns = (Column("edge"), Column("variable"), Column("added"))
    if not network.has(variable):
        return Sheet(columns, empty="No tree has a node here, so the network lacks this variable.")

    def added(parent: Variable, child: Variable) -> str:
        if isinstance(child, str):
            return "+ by a change"
        if child.kind == "N":
            return "+ by a condition" * isinstance(parent, str)
        return "+ by a condition" * (parent in network.context_parents(child))

    rows = [Row(("parent", str(v), added(v, variable)), v, "↑") for v in network.parents(variable)]
    rows += [Row(("child", str(v), added(variable, v)), v, "↓") for v in network.children(variable)]
    return Sheet(columns, rows, title=f"Edges of {variable}")


def conditional_table(grammar: WorkingGrammar, bound: int, variable: Variable) -> Sheet:
    network = network_of(grammar, bound)
    if not network.has(variable):
        return Sheet(empty="This variable is always nil.")
    listing = network.table(variable, top=TABLE_ROWS)
    rows = [Row((given, state_name(state), chance)) for given, state, chance in listing]
    columns = (Column("given"), Column("state"), Column("probability", "probability"))
    return Sheet(columns, rows, listing.notes, f"Table of {variable}, before evidence", header=True)


def meaning(variable: Variable) -> str:
    """The variable in plain words."""
    if isinstance(variable, engine.Moment):
        return f"The value of {variable.name} before word {variable.t}, or at the end if sooner."
    if isinstance(variable, str):
        return f"{variable} is drawn once, and the weights of some rules depend on it."
    kind, i, j, k = variable
    words = f"word {i}" if j == 1 else f"words {i} to {i + j - 1}"
    if kind == "P":
        return f"The rule that expands the symbol over {words} at level {k}. [j,k] sizes a child."
    if (j, k) == (1, 1):
        return f"Word {i} of the sentence. nil: the sentence is shorter."
    star = "; nil*: the whole tree is lower" if i == 1 else ""
    return f"The symbol over {words} at level {k}. nil: no node here{star}."
