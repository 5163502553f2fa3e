"""The operations of a gate sequence, the constant that stands for a long stretch of gates in an OpenQASM file."""

from collections.abc import Sequence
from functools import cache

from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE
from qlambda.evaluator.instructions import Code, Expression, Getter, Operand
from qlambda.evaluator.machine import Machine, Stop, driver
from qlambda.evaluator.values import Closure, Value, Wire, nested_pairs, tuple_fields, wires_in
from qlambda.quantum.gates import rotation
from qlambda.quantum.operations import Unitary, Wires, renamed
from qlambda.syntax.primitives import GateApplication, Primitive


def operations_of(applications: Sequence[GateApplication], functions: Operand, qubits: Operand) -> Expression:
    """Make the expression for the operations of a sequence on a tuple of qubits."""
    sequence = _Sequence(applications)

    def build(get_functions: Getter, get_qubits: Getter) -> Getter:
        return lambda frame: sequence.on(wires_in(get_qubits(frame)), get_functions(frame), frame[0].limits)

    return Expression(build, functions, qubits)


class _Sequence:
    """The operations of a sequence. They are worked out at its first call, on the positions in its tuple of qubits."""

    def __init__(self, applications: Sequence[GateApplication]) -> None:
        self.applications = applications
        self.on_positions: list[Unitary] | None = None
        self.latest: tuple[Wires, list[Unitary]] = (), []
        """The wires and the operations of the latest call. The next is likely to have the same wires."""

    def on(self, wires: Wires, functions: Value, limits: Limits) -> Sequence[Unitary]:
        if self.on_positions is None:
            count = len({function for function, _, _ in self.applications if isinstance(function, int)})
            self.on_positions = _expanded(self.applications, tuple_fields(functions, count), limits)
        latest_wires, operations = self.latest
        if wires != latest_wires:
            operations = _on_wires(self.on_positions, wires)
            self.latest = wires, operations
        return operations


def _expanded(applications: Sequence[GateApplication], functions: Sequence[Closure], limits: Limits) -> list[Unitary]:
    """List the operations of some gates. A gate that is not built in is evaluated once for each set of angles."""
    operations: list[Unitary] = []
    evaluated: dict[tuple[int, tuple[float, ...]], list[Unitary]] = {}
    for function, angles, qubits in applications:
        if isinstance(function, Primitive):
            gate, controls = function.gate or rotation(function.rotation or "", *angles), function.controls
            operations.append(Unitary(gate, qubits[controls:], qubits[:controls]))
            continue
        if (function, angles) not in evaluated:
            evaluated[function, angles] = _evaluated(functions[function], angles, len(qubits), limits)
        operations += _on_wires(evaluated[function, angles], qubits)
    return operations


def _evaluated(function: Closure, angles: Sequence[float], width: int, limits: Limits) -> list[Unitary]:
    """Run the function of a gate on the wires from 0 to `width - 1`, and return its operations."""
    qubits = nested_pairs([Wire(wire) for wire in range(width)])
    start = _driver(len(angles) + 1)
    machine = Machine(limits, start.entry, [(), function, *angles, qubits, *start.padding])
    while (stop := machine.run(10_000)) is Stop.PAUSED:
        pass
    # The front end puts a gate in a sequence only if it is short, cannot fail, and leaves its qubits in their places.
    assert stop is Stop.FINISHED and machine.value == qubits
    unitaries = [operation for operation in machine.operations if isinstance(operation, Unitary)]
    assert len(unitaries) == len(machine.operations)
    return unitaries


@cache
def _driver(arguments: int) -> Code:
    return driver(arguments, None, NOWHERE)


def _on_wires(operations: Sequence[Unitary], wires: Sequence[int]) -> list[Unitary]:
    """Move operations from the wires 0, 1, ... to the given ones."""
    return [renamed(operation, wires.__getitem__) for operation in operations]
