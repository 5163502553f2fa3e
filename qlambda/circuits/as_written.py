"""The circuit of an OpenQASM file, on the file's own lines."""

from collections.abc import Iterable, Iterator

from qlambda.circuits.statements import Circuit, Measure, Statement
from qlambda.frontends.translation import Wiring
from qlambda.quantum.gates import STORE
from qlambda.quantum.operations import Prepare, Unitary


def on_own_lines(circuit: Circuit, wiring: Wiring | None) -> Circuit:
    """It was recorded with every qubit as an input."""
    if wiring is None:
        return circuit
    starts = [Prepare(line, 0, circuit.span) for line in sorted(set(range(len(wiring.names))) - set(wiring.taken))]
    statements = [*starts, *_with_named_bits(circuit.statements)]
    return circuit._replace(statements=statements, inputs=wiring.taken, names=wiring.names)


def _with_named_bits(statements: Iterable[Statement]) -> Iterator[Statement]:
    name = ""
    for statement in statements:
        if isinstance(statement, Unitary) and statement.gate.name == STORE and statement.gate.written:
            name = statement.gate.written.symbol
        else:
            yield statement._replace(name=name) if isinstance(statement, Measure) else statement
            name = ""
