"""What the quantum primitives do in the fast evaluator: they only add operations to the machine's list."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.base.source import Span
from qlambda.evaluator.symbolic import Sum, Unknown, known
from qlambda.evaluator.values import (
    COMPOUND,
    Closure,
    Value,
    Wire,
    alike,
    constructor_of,
    leaves,
    map_leaves,
    parts_of,
    refilled,
    show_value,
    wires_in,
)
from qlambda.quantum.gates import FIXED, GLOBAL_PHASE, rotation
from qlambda.quantum.operations import Oracle, Prepare, Release, Unitary, controlled, inverted, swaps
from qlambda.syntax.primitives import Primitive

if TYPE_CHECKING:
    from qlambda.evaluator.machine import Machine

Effect = Callable[..., Value]

_MAX_CONTENTS = 10_000
_MAX_TABLES = 16


class Allocating(Exception):
    """The machine is about to make a qubit, and was asked to stop there."""


def gate_effect(primitive: Primitive) -> Effect:
    controls, fixed, family = primitive.controls, primitive.gate, primitive.rotation or ""

    def apply_gate(machine: "Machine", span: Span, *arguments: Value) -> Value:
        qubits = rest = arguments[-1]
        wires = []
        while type(rest) is tuple and family != GLOBAL_PHASE:
            wires.append(rest[0])
            rest = rest[1]
        if family != GLOBAL_PHASE:
            wires.append(rest)
        targets, controlling, angle = tuple(wires[controls:]), tuple(wires[:controls]), arguments[0]
        if type(angle) is Sum:
            # Rotations about one axis add up, so each bit of the sum can control its own.
            if machine.recordings:
                angle = known(angle)
            else:
                for bit, weight in angle.weights.items():
                    machine.defer(bit, Unitary(rotation(family, weight), targets, controlling))
                if not (angle := angle.constant):
                    return qubits
        machine.operations.append(Unitary(fixed or rotation(family, angle), targets, controlling))
        return qubits

    return apply_gate


def prepare(machine: "Machine", span: Span, bits: Value) -> Value:
    if machine.stops_at_new:
        raise Allocating
    if type(bits) is int:
        return _new(machine, bits, span)
    if machine.deferred is None:
        bits = map_leaves(bits, known)  # Look at all the bits first: an inspection must leave no trace.
    return map_leaves(bits, lambda bit: _new(machine, bit, span))


def _new(machine: "Machine", bit: int | Unknown, span: Span) -> Wire:
    wire = Wire(machine.next_wire)
    machine.next_wire += 1
    machine.operations.append(Prepare(wire, bit if isinstance(bit, int) else 0, span))
    if not isinstance(bit, int):
        machine.defer(bit, Unitary(FIXED["X"], (wire,)))
    return wire


def begin_recording(machine: "Machine", span: Span) -> int:
    """`adj` and `ctrl` run their function as usual, and then rewrite the operations that it added."""
    machine.recordings += 1
    return len(machine.operations)


def same_shape(first: Value, second: Value) -> bool:
    return alike(first, second, lambda left, right: True)


def changed_shape(combinator: str, given: str, returned: str, span: Span) -> QLambdaError:
    return error(
        "shape-mismatch", f"the function under `{combinator}` was given {given}, and returned {returned}", span
    )


def _end_recording(machine: "Machine", combinator: str, given: Value, returned: Value, span: Span) -> None:
    if not same_shape(given, returned):
        raise changed_shape(combinator, show_value(given), show_value(returned), span)
    machine.recordings -= 1


def finish_adj(machine: "Machine", span: Span, start: int, given: Value, returned: Value) -> Value:
    _end_recording(machine, "adj", given, returned, span)
    machine.operations[start:], order = inverted(machine.operations[start:], wires_in(given), wires_in(returned))
    return refilled(given, order)


def finish_ctrl(machine: "Machine", span: Span, start: int, given: Value, returned: Value) -> Value:
    control, targets = given
    _end_recording(machine, "ctrl", targets, returned, span)
    recorded = machine.operations[start:]
    machine.operations[start:] = controlled(recorded, control, wires_in(targets), wires_in(returned))
    return given


def lend_ancilla(machine: "Machine", span: Span) -> Wire:
    return _new(machine, 0, span)


def take_back_ancilla(machine: "Machine", span: Span, lent: Wire, returned: Value) -> Value:
    """If another wire comes back in the ancilla's place, a swap lets the lent one be the one that goes."""
    ancilla, rest = returned
    machine.operations += [*swaps([ancilla], [lent]), Release(lent, span)]
    return rest if ancilla == lent else map_leaves(rest, lambda wire: ancilla if wire == lent else wire)


def wrong_width(returned: str, qubits: int, span: Span) -> QLambdaError:
    message = (
        f"the function under `oracle` returned {returned}, which does not fit its {count_of(qubits, 'target qubit')}"
    )
    return error("shape-mismatch", message, span)


def oracle(machine: "Machine", span: Span, function: Closure, qubits: Value) -> Value:
    inputs, targets = map(wires_in, qubits)
    if not machine.tabulates_oracles:
        _row(machine, span, function, qubits, [0] * len(inputs))  # For its check of the width.
        machine.operations.append(Oracle((), inputs, targets))
        return qubits
    tables, key = function.code.truth_tables, (show_value(qubits), *_contents(function))
    table = tables.get(key) or _truth_table(machine, span, function, qubits)
    if len(key) <= _MAX_CONTENTS and not any(type(part) in (Unknown, Sum) for part in key):
        if len(tables) >= _MAX_TABLES:
            tables.clear()
        tables[key] = table
    machine.operations.append(Oracle(table, inputs, targets))
    return qubits


def _contents(function: Closure) -> list[object]:
    """All that a closure holds, in order; or the beginning, if that is a great deal."""
    found: list[object] = []
    pending: list[Value] = [function]
    while pending and len(found) < _MAX_CONTENTS:
        value = pending.pop()
        found.append((constructor_of(value), len(parts_of(value))) if type(value) in COMPOUND else value)
        pending += parts_of(value)
    return found


def _row(machine: "Machine", span: Span, function: Closure, qubits: Value, bits: Sequence[int]) -> Value:
    result = machine.call(function, refilled(qubits[0], bits))
    if not same_shape(result, qubits[1]):
        raise wrong_width(show_value(result), len(wires_in(qubits[1])), span)
    return result


def _truth_table(machine: "Machine", span: Span, function: Closure, qubits: Value) -> tuple[int, ...]:
    count = len(wires_in(qubits[0]))
    machine.limits.reserve(40 << count, f"the table of an oracle on {count} qubits")
    rows = []
    for number, bits in enumerate(product((0, 1), repeat=count)):
        machine.limits.observer.progress(partial("row {:,} of an oracle's {:,}".format, number, 1 << count))
        result = _row(machine, span, function, qubits, bits)
        rows.append(sum(known(bit) << place for place, bit in enumerate(reversed(list(leaves(result))))))
    return tuple(rows)
