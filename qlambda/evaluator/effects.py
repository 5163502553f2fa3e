"""What the quantum primitives do in the fast evaluator: they only add operations to the machine's list."""

from collections.abc import Callable

from qlambda.base.source import Span
from qlambda.checker.inverses import Outline, argument_for
from qlambda.evaluator.machine import Allocating, Machine
from qlambda.evaluator.oracles import OracleFunction
from qlambda.evaluator.values import (
    Closure,
    Value,
    Wire,
    leaves,
    linked_list,
    map_leaves,
    refilled,
    same_shape,
    show_value,
    value_of,
    wires_in,
)
from qlambda.logic.bits import Logic
from qlambda.logic.reals import Real, known
from qlambda.logic.unknowns import Anything, as_bit
from qlambda.machine.failures import changed_shape, wrong_length
from qlambda.quantum.gates import FIXED, GLOBAL_PHASE, rotation
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary, controlled, inverted, swaps
from qlambda.syntax.primitives import Primitive

Effect = Callable[..., Value]

_ANGLE_ERROR = 1e-10


def gate_effect(primitive: Primitive) -> Effect:
    controls, fixed, family = primitive.controls, primitive.gate, primitive.rotation or ""

    def apply_gate(machine: Machine, span: Span, *arguments: Value) -> Value:
        qubits = rest = arguments[-1]
        wires = []
        while type(rest) is tuple and family != GLOBAL_PHASE:
            wires.append(rest[0])
            rest = rest[1]
        if family != GLOBAL_PHASE:
            wires.append(rest)
        targets, controlling, angle = tuple(wires[controls:]), tuple(wires[:controls]), arguments[0]
        if fixed or type(angle) is float:
            machine.operations.append(Unitary(fixed or rotation(family, angle), targets, controlling))
        else:
            parts = _parts(angle, machine.angle_errors)
            machine.operations += [Unitary(rotation(family, t), targets, controlling, bit) for bit, t in parts]
        return qubits

    return apply_gate


def _parts(angle: Real | Anything, errors: list[float]) -> list[tuple[Logic, float]]:
    """Rotations about one axis add up, so each bit of a long sum can control its own. A short one is inspected."""
    if isinstance(angle, Anything):
        return [(1, 1.0)]  # It is only counted.
    linear = angle.linear
    if linear is None or len(linear.weights) < 2 or linear.error > _ANGLE_ERROR:
        return [(1, known(angle))]
    errors.append(linear.error)
    return [*linear.weights.items(), *[(1, linear.constant)] * bool(linear.constant)]


def prepare(machine: Machine, span: Span, bits: Value) -> Value:
    if machine.stops_at_new:
        raise Allocating
    if type(bits) is int:
        return _new(machine, bits, span)
    machine.require_room_for(bits, "preparing")
    # Look at all the bits first: an inspection must leave no trace.
    bits = map_leaves(bits, as_bit if machine.makes_circuit else known)
    return map_leaves(bits, lambda bit: _new(machine, bit, span))


def _new(machine: Machine, bit: Logic, span: Span) -> Wire:
    wire = Wire(machine.next_wire)
    machine.next_wire += 1
    machine.operations.append(Prepare(wire, bit if isinstance(bit, int) else 0, span))
    if not isinstance(bit, int):
        machine.operations.append(Unitary(FIXED["X"], (wire,), (), bit))
    return wire


def begin_recording(machine: Machine, span: Span) -> int:
    """`adj`, `ctrl` and `pow` run their function as usual, and then rewrite the operations that it added."""
    machine.recordings += 1
    return len(machine.operations)


def _end_recording(machine: Machine, combinator: str, given: Value, returned: Value, wanted: Value, span: Span) -> None:
    if not same_shape(wanted, returned):
        raise changed_shape(combinator, show_value(given), show_value(returned), show_value(wanted), span)
    machine.recordings -= 1


def reshape(machine: Machine, span: Span, types: tuple[Outline, Outline], qubits: Value) -> Value:
    return value_of(argument_for(*types, wires_in(qubits), span))


def finish_adj(machine: Machine, span: Span, start: int, given: Value, returned: Value, wanted: Value) -> Value:
    _end_recording(machine, "adj", given, returned, wanted, span)
    machine.operations[start:], order = inverted(machine.operations[start:], wires_in(given), wires_in(returned))
    return refilled(given, order)


def finish_ctrl(machine: Machine, span: Span, start: int, given: Value, returned: Value) -> Value:
    control, targets = given
    _end_recording(machine, "ctrl", targets, returned, targets, span)
    recorded = machine.operations[start:]
    machine.operations[start:] = controlled(recorded, control, wires_in(targets), wires_in(returned))
    return given


def finish_pow(machine: Machine, span: Span, start: int, exponent: Value, given: Value, returned: Value) -> Value:
    from qlambda.quantum.powers import raised

    # Inspect first, since that must leave no trace.
    power = 1.0 if isinstance(exponent, Anything) else known(exponent)
    recorded = [each for each in machine.operations[start:] if not isinstance(each, Unitary) or each.condition]
    _end_recording(machine, "pow", given, returned, given, span)
    machine.operations[start:] = [raised(recorded, power, wires_in(given), wires_in(returned), machine.limits, span)]
    return given


def unpack(machine: Machine, span: Span, qubits: Value) -> Value:
    return map_leaves(qubits, lambda _: 0), linked_list(list(wires_in(qubits)))


def pack(machine: Machine, span: Span, form: Value, elements: Value) -> Value:
    machine.require_room_for(form, "packing")
    if (places := len(list(leaves(form)))) != len(given := list(leaves(elements))):
        raise wrong_length(places, len(given), span)
    return refilled(form, given)


def reset_in_place(machine: Machine, span: Span, wire: Wire) -> Wire:
    machine.operations.append(Prepare(wire, 0, span))
    return wire


def lend_ancilla(machine: Machine, span: Span) -> Wire:
    return _new(machine, 0, span)


def take_back_ancilla(machine: Machine, span: Span, lent: Wire, returned: Value) -> Value:
    """If another wire comes back in the ancilla's place, a swap lets the lent one be the one that goes."""
    ancilla, rest = returned
    machine.operations += [*swaps([ancilla], [lent]), Release(lent, machine.place())]
    return rest if ancilla == lent else map_leaves(rest, lambda wire: ancilla if wire == lent else wire)


def oracle(machine: Machine, span: Span, function: Closure, qubits: Value) -> Value:
    machine.operations.append(Oracle(OracleFunction(machine, span, function, qubits), *map(wires_in, qubits)))
    return qubits


FALLIBLE = frozenset({finish_adj, finish_ctrl, finish_pow, reshape, pack, take_back_ancilla, oracle})
