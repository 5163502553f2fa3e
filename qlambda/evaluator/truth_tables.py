"""The table of an oracle. It is made when it is first read, so counting and drawing never pay for it."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import Span
from qlambda.evaluator.machine import PATIENCE, Machine, Stop, applying, at_caller
from qlambda.evaluator.symbolic import Inspected, Sum, Unknown, as_sum, known
from qlambda.evaluator.values import (
    COMPOUND,
    Closure,
    Value,
    constructor_of,
    distinct_parts,
    leaves,
    parts_of,
    refilled,
    same_shape,
    show_value,
    wires_in,
)
from qlambda.machine.failures import wrong_width

_MAX_CONTENTS = 10_000
_MAX_TABLES = 16


class TruthTable:
    """Calling it gives the rows. That raises `Inspected` if they depend on a bit that is unknown at the time."""

    def __init__(self, machine: Machine, span: Span, function: Closure, qubits: Value) -> None:
        self.limits, self.steps, self.place = machine.limits, machine.steps, machine.place()
        self.span = span
        self.function = function
        self.inputs, self.targets = qubits
        self.rows: tuple[int, ...] = ()
        numbers = (part for part in distinct_parts(function) if type(part) in (Unknown, Sum))
        bits = [bit for number in numbers for bit in as_sum(number).weights]
        self.assumed = {bit: bit.assumed for bit in bits if bit.assumed is not None}
        """The measured bits in the function that a test around the oracle has settled."""
        self.unknown = [bit for bit in bits if bit.assumed is None]
        self.row([0] * len(wires_in(self.inputs)))  # A wrong width fails here, whoever reads the table.

    def __call__(self) -> tuple[int, ...]:
        if self.rows:
            return self.rows
        tables, key = (
            self.function.code.truth_tables,
            (show_value((self.inputs, self.targets)), *_contents(self.function)),
        )
        try:
            rows = tables.get(key) or self.tabulated()
        except QLambdaError as failure:
            raise at_caller(failure, self.place) from None
        if not (self.unknown or self.assumed):
            self.rows = rows
            if len(tables) >= _MAX_TABLES:
                tables.clear()
            if len(key) <= _MAX_CONTENTS:
                tables[key] = rows
        return rows

    def tabulated(self) -> tuple[int, ...]:
        count = len(wires_in(self.inputs))
        self.limits.reserve(40 << count, f"the table of an oracle on {count} qubits")
        rows = []
        for number, bits in enumerate(product((0, 1), repeat=count)):
            self.limits.observer.progress(partial("row {:,} of an oracle's {:,}".format, number, 1 << count))
            digits = reversed(list(leaves(self.row(bits))))
            rows.append(sum(known(bit) << place for place, bit in enumerate(digits)))
        return tuple(rows)

    def row(self, bits: Sequence[int]) -> Value:
        helper = applying(self.function, refilled(self.inputs, bits), self.limits)
        helper.steps, helper.next_review = self.steps, self.steps + PATIENCE
        stop = helper.advance()
        self.steps = helper.steps
        if helper.inspected is not None:
            raise Inspected(helper.inspected)
        if stop is Stop.DIVERGES:
            raise helper.endless()
        if not same_shape(helper.value, self.targets):
            raise wrong_width(show_value(helper.value), len(wires_in(self.targets)), self.span)
        return helper.value


def _contents(function: Closure) -> list[object]:
    """All that a closure holds, in order; or the beginning, if that is a great deal."""
    found: list[object] = []
    pending: list[Value] = [function]
    while pending and len(found) < _MAX_CONTENTS:
        value = pending.pop()
        found.append((constructor_of(value), len(parts_of(value))) if type(value) in COMPOUND else value)
        pending += parts_of(value)
    return found
