"""The core definitions of a parsed OpenQASM program: the gates that it uses, its own, and `main`."""

import re

from openqasm3 import ast

from qlambda.base.source import Source, Span
from qlambda.frontends import core_terms
from qlambda.frontends.imperative import lower
from qlambda.frontends.qasm.directives import RETURNS, TAKES
from qlambda.frontends.qasm.gates import library
from qlambda.frontends.qasm.parsing import Parsed
from qlambda.frontends.qasm.statements import Statements
from qlambda.frontends.qasm.symbols import Cells
from qlambda.syntax.declarations import Def
from qlambda.syntax.substitution import free_variables
from qlambda.syntax.terms import Term, Var, list_of, tuple_of
from qlambda.syntax.types import BIT, QBIT


def definitions(source: Source, parsed: Parsed) -> list[Def]:
    start = Span(source, 0, len(source.line(1)))
    program = Statements(parsed.version, start)
    code = re.sub(r"//[^\n]*|/\*[\s\S]*?\*/", "", source.text)
    for number in sorted(set(map(int, re.findall(r"\$(\d{1,9})\b", code)))):
        program.translate_QubitDeclaration(ast.QubitDeclaration(ast.Identifier(f"${number}")))
    program.statements(parsed.statements)
    taken = [name for cells in _directive(program, TAKES, QBIT) or () for name in cells.names]
    program.require_distinct(taken, TAKES)
    for name in taken:  # The first step that sets a qubit is its declaration.
        program.block.remove(next(step for step in program.block if step[0] == [name]))
    returned = _directive(program, RETURNS, None)
    if returned is None:
        returned = _default_result(program, parsed)
    program.require_distinct([name for cells in returned if cells.kind == QBIT for name in cells.names], RETURNS)
    body = lower(program.block, tuple_of([_value(cells, start) for cells in returned], start))
    own = [*program.definitions.values(), core_terms.main([(name, QBIT) for name in taken], body, start)]
    return _with_library(own)


def _value(cells: Cells, span: Span) -> Term:
    return list_of([Var(name, span) for name in cells.names], span) if cells.is_register else Var(cells.names[0], span)


def _default_result(program: Statements, parsed: Parsed) -> list[Cells]:
    """The classical registers, or the list of all qubits if nothing is measured."""
    aliases = {node.target.name for node in parsed.statements if isinstance(node, ast.AliasStatement)}
    declared = [symbol for name, symbol in program.symbols.items() if isinstance(symbol, Cells) and name not in aliases]
    qubits = [name for cells in declared if cells.kind == QBIT for name in cells.names]
    if program.measures or not qubits:
        return [cells for cells in declared if cells.kind == BIT]
    return [Cells(QBIT, qubits, True)]


def _directive(program: Statements, prefix: str, kind: str | None) -> list[Cells] | None:
    source = program.span.source
    match = re.search(rf"^{prefix}(.*)", source.text, re.MULTILINE)
    if match is None:
        return None
    program.span, operands = Span(source, *match.span()), []
    for name, index in re.findall(r"(\w+)(?:\[(\d{1,9})\])?", match[1]):
        whole = ast.Identifier(name)
        operands.append(
            program.cells(ast.IndexedIdentifier(whole, [[ast.IntegerLiteral(int(index))]]) if index else whole, kind)
        )
    return operands


def _with_library(own: list[Def]) -> list[Def]:
    needed = {variable.name for definition in own for variable in free_variables(definition.bodies[0])}
    for name, definition in reversed(library().items()):
        if name in needed:
            own.insert(0, definition)
            needed.update(variable.name for variable in free_variables(definition.bodies[0]))
    return own
