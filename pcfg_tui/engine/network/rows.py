"""The leading states and table rows of one variable, for networks too large to write out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pcfg_tui.engine.evidence.events import Address, Is, Nil, State, Variable
from pcfg_tui.engine.evidence.evidence import Evidence
from pcfg_tui.engine.evidence.spelling import spell_state
from pcfg_tui.engine.queries.beliefs import belief
from pcfg_tui.engine.queries.inference import Inference
from pcfg_tui.engine.results import Listing

if TYPE_CHECKING:
    from pcfg_tui.engine.network.network import Network

_GIVEN_STATES = 8


def _prior(network: Network) -> Inference:
    model, bound = network.model, network.bound
    known: list[Inference] = model.memo.get("prior", list)
    if not known or known[0].bound != bound:
        known[:] = [Inference(model, Evidence(bound=bound))]
    return known[0]


def production_domain(network: Network, address: Address, top: int | None) -> Listing[State]:
    found = belief(_prior(network), address, top)
    states = [chance.state for chance in found]
    if Nil.NIL in network.nils_at(address) and Nil.NIL not in states:
        states.append(Nil.NIL)
    return Listing(states[:top], found.notes)


def table_rows(network: Network, variable: Variable, top: int) -> Listing[tuple[str, State, float]]:
    """At most `top` rows for each of the likeliest conditions."""
    prior = _prior(network)
    notes = ("averaged over the contexts",) if network.model.contexts.conditions else ()
    if isinstance(variable, str) or variable == network.top:
        given = f"length <= {network.bound}"
        rows = [(given, *chance) for chance in belief(prior, variable, top)]
        return Listing(rows, () if isinstance(variable, str) else notes)
    if variable.kind == "N":
        states = [chance.state for chance in belief(prior, variable, top + 1)]
        rows = [
            (f"a parent places {spell_state(s)}", s, 1.0) for s in states[:top] if s is not Nil.NIL
        ]
        rows.append(("no parent places a symbol", Nil.NIL, 1.0))
        return Listing(rows, ("only the likeliest states are listed",) * (len(states) > top))
    symbol = variable._replace(kind="N")
    states = [chance.state for chance in belief(prior, symbol)]
    rows, cut = [], len(states) > _GIVEN_STATES
    for state in states[:_GIVEN_STATES]:
        if state is Nil.NIL:
            rows.append((f"{symbol} = nil", Nil.NIL, 1.0))
            continue
        found = belief(prior.given(Is(symbol, frozenset([state]))), variable, top + 1)
        rows += [(f"{symbol} = {state}", *chance) for chance in found.items[:top]]
        cut = cut or len(found) > top or bool(found.notes)
    return Listing(rows, notes + ("only the likeliest rows are listed",) * cut)
