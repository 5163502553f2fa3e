"""What a program asks of the quantum memory, apart from measurement, and how to invert and control it."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, overload, runtime_checkable

from qlambda.base.source import NOWHERE, Span
from qlambda.quantum.gates import FIXED, Gate, inverse
from qlambda.quantum.marks import GateLabel, Mark
from qlambda.symbolic.bits import BoolExpr

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Wires: TypeAlias = tuple[int, ...]

INDEX_BITS = sys.maxsize.bit_length() - 1
"""How many bits are safe to pack into NumPy's `intp`: 62 on most machines, and 30 in a browser."""

_WIDEST_TABLE = 16


@runtime_checkable
class WideFunction(Protocol):
    """An oracle's function that can be evaluated on given inputs, without a table of all of them."""

    def prepare(self) -> None: ...

    def on_columns(self, inputs: Sequence[Any], ones: Any) -> list[Any]:
        """Evaluate the function on many inputs at once. Each input bit and each output bit is an array."""


class Unitary(NamedTuple):
    """A gate on target wires, which acts where all the controls are 1."""

    gate: Gate
    targets: Wires
    controls: Wires = ()
    condition: BoolExpr = 1
    """A condition on measured bits for the gate to act. It is 1 except while a circuit is recorded."""
    span: Span = NOWHERE
    """Its place in the source, if the machine `locates_operations`."""


class Oracle(NamedTuple):
    """A classical function as a gate. It takes basis state `x, y` of `inputs, targets` to `x, y xor table()[x]`."""

    table: Callable[[], "ArrayLike"]
    inputs: Wires
    targets: Wires
    controls: Wires = ()
    span: Span = NOWHERE
    """Its place in the source, if the machine `locates_operations`."""

    @property
    def wide_function(self) -> "WideFunction | None":
        """The function, if it is too wide to tabulate and can be evaluated on given inputs. Otherwise None."""
        is_wide = len(self.inputs) > _WIDEST_TABLE or len(self.targets) > INDEX_BITS
        return self.table if is_wide and isinstance(self.table, WideFunction) else None

    def prepare(self) -> None:
        """Build the oracle's table or circuit. This raises the run-time error of any input that has one."""
        if (function := self.wide_function) is None:
            self.table()
        else:
            function.prepare()


class Prepare(NamedTuple):
    """The allocation of a wire in the basis state `bit`."""

    wire: int
    bit: int
    span: Span


class Release(NamedTuple):
    """The deallocation of an ancilla, which must be in state 0. `span` is the `with_ancilla` to blame if it is not."""

    wire: int
    span: Span


class Marker(NamedTuple):
    """A mark on some wires. It does nothing to a state, and is only emitted for a circuit or for a `dump`."""

    mark: Mark
    wires: Wires
    body: "Body | None" = None
    """The gates that a label stands for, if the program has them."""


Action: TypeAlias = Unitary | Oracle | Prepare | Release
Operation: TypeAlias = Action | Marker
Body: TypeAlias = Callable[[Wires], Sequence[Operation]]
"""A function from the wires of a call to its gates. They may be very many, so they are made only on demand."""


def wires_of(operation: Operation) -> Wires:
    if isinstance(operation, Unitary):
        return operation.controls + operation.targets
    if isinstance(operation, Oracle):
        return operation.controls + operation.inputs + operation.targets
    return operation.wires if isinstance(operation, Marker) else (operation.wire,)


def has_unknown_angle(operation: object) -> bool:
    return isinstance(operation, Unitary) and operation.gate.unknown_angle is not None


def can_fail(operations: Sequence[Operation]) -> bool:
    """Whether applying these operations can raise a run-time error, from a dirty ancilla or an oracle's function."""
    return any(isinstance(operation, Release | Oracle) for operation in operations)


@overload
def renamed(operation: Unitary, rename: Callable[[int], int]) -> Unitary: ...
@overload
def renamed(operation: Action, rename: Callable[[int], int]) -> Action: ...
@overload
def renamed(operation: Operation, rename: Callable[[int], int]) -> Operation: ...
def renamed(operation: Operation, rename: Callable[[int], int]) -> Operation:
    if isinstance(operation, Prepare | Release):
        return operation._replace(wire=rename(operation.wire))
    if isinstance(operation, Marker):
        return operation._replace(wires=tuple(map(rename, operation.wires)))
    targets, controls = tuple(map(rename, operation.targets)), tuple(map(rename, operation.controls))
    if isinstance(operation, Oracle):
        return Oracle(operation.table, tuple(map(rename, operation.inputs)), targets, controls, operation.span)
    return Unitary(operation.gate, targets, controls, operation.condition, operation.span)


def swaps(present: Sequence[int], wanted: Sequence[int]) -> list[Unitary]:
    """Return SWAP gates that move the state of each wire in `present` to the wire at the same index in `wanted`."""
    wire_at = list(present)
    position_of = {wire: position for position, wire in enumerate(present)}
    operations = []
    for position, target in enumerate(wanted):
        source = wire_at[position]
        if source != target:
            operations.append(Unitary(FIXED["SWAP"], (source, target)))
            displaced = position_of.pop(target, None)
            del position_of[source]
            if displaced is not None:
                wire_at[displaced], position_of[source] = source, displaced
    return operations


def inverted(operations: Sequence[Operation], inputs: Wires, outputs: Wires) -> tuple[list[Operation], Wires]:
    """Invert a circuit that took the wires `inputs` and returned them in the order `outputs`.

    The inverse takes `inputs` too. Return its operations, and the order in which it returns the wires.
    """
    mirror = dict(zip(outputs, inputs, strict=True))
    result: list[Operation] = []
    for operation in reversed(operations):
        if isinstance(operation, Unitary):
            operation = operation._replace(gate=inverse(operation.gate))
        elif isinstance(operation, Prepare):
            operation = Release(operation.wire, operation.span)
        elif isinstance(operation, Release):
            operation = Prepare(operation.wire, 0, operation.span)
        elif isinstance(operation, Marker) and isinstance(operation.mark, GateLabel):
            operation = Marker(
                operation.mark.inverted(), operation.wires, operation.body and partial(_inverted_body, operation.body)
            )
        result.append(operation if inputs == outputs else renamed(operation, lambda w: mirror.get(w, w)))
    return result, tuple(mirror[wire] for wire in inputs)


def controlled(operations: Sequence[Operation], control: int, inputs: Wires, outputs: Wires) -> list[Operation]:
    """Put a circuit under a control.

    If it permutes its wires from `inputs` to `outputs`, the swaps are controlled too.
    """
    result: list[Operation] = []
    for operation in (*operations, *swaps(outputs, inputs)):
        # All else stays as it is: an ancilla is in state 0 where the control is off.
        if isinstance(operation, Unitary | Oracle):
            operation = operation._replace(controls=(control, *operation.controls))
        elif isinstance(operation, Marker) and isinstance(operation.mark, GateLabel):
            body = operation.body and partial(_controlled_body, operation.body)
            operation = Marker(operation.mark.controlled(), (control, *operation.wires), body)
        result.append(operation)
    return result


def _inverted_body(body: Body, wires: Wires) -> Sequence[Operation]:
    inverse, _ = inverted(body(wires), wires, wires)
    return inverse


def _controlled_body(body: Body, wires: Wires) -> Sequence[Operation]:
    control, targets = wires[0], wires[1:]
    return controlled(body(targets), control, targets, targets)
