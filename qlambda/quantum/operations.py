"""What a program asks of the quantum memory, apart from measurement, and how to invert and control it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from qlambda.base.source import Span
from qlambda.logic.bits import Logic
from qlambda.quantum.gates import FIXED, Gate, inverse

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Wires: TypeAlias = tuple[int, ...]

_WIDEST_TABLE = 16


@runtime_checkable
class WideFunction(Protocol):
    def prepare(self) -> None: ...

    def on_columns(self, inputs: Sequence[Any], ones: Any) -> list[Any]:
        """Each output on many inputs at once, as arrays of bits."""


class Unitary(NamedTuple):
    gate: Gate
    targets: Wires
    controls: Wires = ()
    condition: Logic = 1
    """While a circuit is recorded, the gate may wait on measured bits."""


class Oracle(NamedTuple):
    """Takes the basis state `x, y` of `inputs, targets` to `x, y xor table()[x]`."""

    table: Callable[[], "ArrayLike"]
    inputs: Wires
    targets: Wires
    controls: Wires = ()

    @property
    def wide_function(self) -> "WideFunction | None":
        """If it is better run on the basis states that are present than tabulated."""
        is_wide = len(self.inputs) > _WIDEST_TABLE or len(self.targets) > 62
        return self.table if is_wide and isinstance(self.table, WideFunction) else None

    def prepare(self) -> None:
        """Make its table or its circuit, which fails if some input does."""
        if (function := self.wide_function) is None:
            self.table()
        else:
            function.prepare()


class Prepare(NamedTuple):
    wire: int
    bit: int
    span: Span


class Release(NamedTuple):
    """Takes back an ancilla, which must be in state 0. `span` is the `with_ancilla` to blame."""

    wire: int
    span: Span


Operation: TypeAlias = Unitary | Oracle | Prepare | Release


def wires_of(operation: Operation) -> Wires:
    if isinstance(operation, Unitary):
        return operation.controls + operation.targets
    if isinstance(operation, Oracle):
        return operation.controls + operation.inputs + operation.targets
    return (operation.wire,)


def can_fail(operations: Sequence[Operation]) -> bool:
    return any(isinstance(operation, Release | Oracle) for operation in operations)


def renamed(operation: Operation, rename: Callable[[int], int]) -> Operation:
    if isinstance(operation, Prepare | Release):
        return operation._replace(wire=rename(operation.wire))
    targets, controls = tuple(map(rename, operation.targets)), tuple(map(rename, operation.controls))
    if isinstance(operation, Oracle):
        return Oracle(operation.table, tuple(map(rename, operation.inputs)), targets, controls)
    return Unitary(operation.gate, targets, controls, operation.condition)


def swaps(present: Sequence[int], wanted: Sequence[int]) -> list[Operation]:
    """Swaps that move the state of each wire in `present` to the wire at its place in `wanted`."""
    wire_at = list(present)
    place_of = {wire: place for place, wire in enumerate(present)}
    operations: list[Operation] = []
    for place, target in enumerate(wanted):
        source = wire_at[place]
        if source != target:
            operations.append(Unitary(FIXED["SWAP"], (source, target)))
            displaced = place_of.pop(target, None)
            del place_of[source]
            if displaced is not None:
                wire_at[displaced], place_of[source] = source, displaced
    return operations


def inverted(operations: Sequence[Operation], inputs: Wires, outputs: Wires) -> tuple[list[Operation], Wires]:
    """The inverse of a circuit that took `inputs` and returned them in the order `outputs`.

    The inverse takes `inputs` too. It is returned with the order in which it gives them back.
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
        result.append(operation if inputs == outputs else renamed(operation, lambda w: mirror.get(w, w)))
    return result, tuple(mirror[wire] for wire in inputs)


def controlled(operations: Sequence[Operation], control: int, inputs: Wires, outputs: Wires) -> list[Operation]:
    """The same circuit under a control. Returning wires in another order is a gate too, so it is controlled."""
    return [
        operation._replace(controls=(control, *operation.controls))
        if isinstance(operation, Unitary | Oracle)
        else operation  # An ancilla stays in state 0 where the control is off.
        for operation in (*operations, *swaps(outputs, inputs))
    ]
