"""The Bayesian network as BIF, XMLBIF, NET, XDSL, UAI or DOT, with every digit of its tables."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from pcfg_tui import engine
from pcfg_tui.engine import LISTED_BOUND, Address, InputError, Variable, checkpoint
from pcfg_tui.formats.atomic import write_atomic
from pcfg_tui.formats.escapes import visible
from pcfg_tui.formats.network_nodes import FileNode, file_nodes, order_proof

_UAI_NOTE = (
    "UAI has no names: variables and states are in the order of the .xdsl file. "
    "pgmpy misreads the tables of this format, so give it .bif, .xmlbif, .net or .xdsl"
)


def write_network(network: engine.Network, path: str | Path) -> tuple[str, ...]:
    """Write the format that the extension names, and return what its reader must know."""
    extension = Path(path).suffix.lower()
    if extension == ".dot":
        write_atomic(path, _dot(network))
    elif extension in _WRITERS:
        write_atomic(path, _WRITERS[extension](file_nodes(engine.full_tables(network))))
    else:
        known = ", ".join([*_WRITERS, ".dot"])
        raise InputError(f"a network file needs one of the extensions {known}", str(path))
    return (_UAI_NOTE,) if extension == ".uai" else ()


def _rows(node: FileNode, separator: str = " ", spell: Callable[[float], str] = repr) -> list[str]:
    """The node's distribution for each state of its parents, the last parent changing fastest."""
    checkpoint()
    spelled: dict[bytes, str] = {}
    rows = []
    for row in node.values.reshape(-1, len(node.states)):
        if (key := row.tobytes()) not in spelled:
            spelled[key] = separator.join(map(spell, row.tolist()))
        rows.append(spelled[key])
    return rows


def _bif(nodes: Sequence[FileNode]) -> Iterator[str]:
    yield "network pcfg {\n}\n"
    for node in nodes:
        kind = f"type discrete [ {len(node.states)} ] {{ {', '.join(node.states)} }};"
        yield f"variable {node.name} {{\n  {kind}\n}}\n"
    for node in nodes:
        given = f" | {', '.join(parent.name for parent in node.parents)}" if node.parents else ""
        cases = itertools.product(*(parent.states for parent in node.parents))
        yield f"probability ( {node.name}{given} ) {{\n"
        for case, row in zip(cases, _rows(node, ", "), strict=True):
            yield f"  ({', '.join(case)}) {row};\n" if case else f"  table {row};\n"
        yield "}\n"


def _xmlbif(nodes: Sequence[FileNode]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<BIF VERSION="0.3">\n<NETWORK>\n'
    yield "<NAME>pcfg</NAME>\n"
    for node in nodes:
        yield f'<VARIABLE TYPE="nature">\n  <NAME>{node.name}</NAME>\n'
        yield from (f"  <OUTCOME>{state}</OUTCOME>\n" for state in node.states)
        yield "</VARIABLE>\n"
    for node in nodes:
        yield f"<DEFINITION>\n  <FOR>{node.name}</FOR>\n"
        yield from (f"  <GIVEN>{parent.name}</GIVEN>\n" for parent in node.parents)
        yield "  <TABLE>" + "\n".join(_rows(node)) + "</TABLE>\n</DEFINITION>\n"
    yield "</NETWORK>\n</BIF>\n"


def _net(nodes: Sequence[FileNode]) -> Iterator[str]:
    yield 'net {\n  name = "pcfg";\n}\n'
    for node in nodes:
        states = " ".join(f'"{state}"' for state in node.states)
        yield f"node {node.name} {{\n  states = ({states});\n}}\n"
    for node in nodes:
        given = f" | {' '.join(parent.name for parent in node.parents)}" if node.parents else ""
        blocks = [f"({row})" for row in _rows(node)]
        for size in (len(parent.states) for parent in reversed(node.parents)):
            groups = (blocks[first : first + size] for first in range(0, len(blocks), size))
            blocks = ["(" + "\n    ".join(group) + ")" for group in groups]
        yield f"potential ( {node.name}{given} ) {{\n  data = {blocks[0]};\n}}\n"


def _xdsl(nodes: Sequence[FileNode]) -> Iterator[str]:
    nodes = order_proof(nodes)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<smile version="1.0" id="pcfg">\n<nodes>\n'
    for node in nodes:
        yield f'<cpt id="{node.name}">\n'
        yield from (f'  <state id="{state}" />\n' for state in node.states)
        if node.parents:
            yield f"  <parents>{' '.join(parent.name for parent in node.parents)}</parents>\n"
        yield f"  <probabilities>{' '.join(_rows(node))}</probabilities>\n</cpt>\n"
    yield '</nodes>\n<extensions>\n<genie version="1.0" app="pcfg-tui" name="pcfg">\n'
    yield from (f'  <node id="{node.name}"><name>{node.name}</name></node>\n' for node in nodes)
    yield "</genie>\n</extensions>\n</smile>\n"


def _uai(nodes: Sequence[FileNode]) -> Iterator[str]:
    """Numbers have no exponent, which pgmpy could not parse."""
    nodes = order_proof(nodes)
    number = {node.name: index for index, node in enumerate(nodes)}
    sizes = " ".join(str(len(node.states)) for node in nodes)
    yield f"BAYES\n{len(nodes)}\n{sizes}\n{len(nodes)}\n"
    for node in nodes:
        scope = [number[member.name] for member in (*node.parents, node)]
        yield " ".join(map(str, [len(scope), *scope])) + "\n"
    for node in nodes:
        rows = _rows(node, spell=lambda value: f"{Decimal(repr(value)):f}")
        yield f"\n{node.values.size}\n" + "\n".join(rows) + "\n"


def _dot(network: engine.Network) -> Iterator[str]:
    """The variables and edges alone, so it needs no tables. Edges of conditions are dashed."""

    def quoted(variable: Variable) -> str:
        return '"' + re.sub(r'["\\]', r"\\\g<0>", visible(str(variable))) + '"'

    LISTED_BOUND.check(network.bound)
    variables = network.variables()
    yield "digraph pcfg {\n"
    for variable in variables:
        kind = variable.kind if isinstance(variable, Address) else None
        shape = {"N": "ellipse", "P": "box", None: "diamond"}[kind]
        yield f"  {quoted(variable)} [shape={shape}];\n"
    for variable in variables:
        checkpoint()
        added: set[Variable] = set()
        if isinstance(variable, Address) and variable.kind == "P":
            added.update(network.context_parents(variable))
        for parent in network.parents(variable):
            style = " [style=dashed]" if parent in added else ""
            yield f"  {quoted(parent)} -> {quoted(variable)}{style};\n"
    yield "}\n"


_WRITERS: dict[str, Callable[[Sequence[FileNode]], Iterator[str]]] = {
    ".bif": _bif,
    ".xmlbif": _xmlbif,
    ".net": _net,
    ".xdsl": _xdsl,
    ".uai": _uai,
}
