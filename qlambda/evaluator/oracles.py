"""The classical function of an oracle, as a Boolean circuit and as a table. Each is made when it is first wanted."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from qlambda.base.diagnostics import QLambdaError, error, is_limit
from qlambda.base.limits import Limits
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion
from qlambda.evaluator.machine import DIVERGENCE_CHECK_STEPS, MachineView, Stop, applying, at_caller
from qlambda.evaluator.symbolic_execution import JoinPoint, OpenBranch, Path, SymbolicExecutor, Unbounded
from qlambda.evaluator.values import (
    COMPOUND,
    Closure,
    Value,
    Wire,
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
from qlambda.quantum.states.factors import digits
from qlambda.quantum.states.sparse import from_digits
from qlambda.symbolic.bits import (
    BoolExpr,
    SymBit,
    SymbolicBranch,
    TooManyNodes,
    and_,
    assuming,
    equal_to,
    fresh_bit,
    independent_parts,
    ite,
    negated,
    substituted,
)
from qlambda.symbolic.evaluation import evaluated, truth_table
from qlambda.symbolic.reals import concrete
from qlambda.symbolic.solving import is_satisfiable, solver_advice, some_model
from qlambda.symbolic.unknowns import SYMBOLIC_TYPES

MAX_TABULATED = 22
"""The most input qubits for which a table may stand in for a circuit that could not be compiled."""

_ALWAYS_TABULATED = 4
_STEPS_PER_ROW = 500
_MAX_CONTENTS = 10_000
_MAX_CACHED = 16
_FOLLOW_A_LIST = "make the function recurse on a list or a known number, and not on its input"


class BooleanCircuit(NamedTuple):
    """A function from bits to bits, as expressions over fresh input bits."""

    inputs: Sequence[SymBit]
    outputs: Sequence[BoolExpr]
    """The outputs may also depend on measured bits that the function holds."""


class _Representations:
    """The circuit and the table made so far of one function, shared by all oracles of that function."""

    circuit: BooleanCircuit | None = None
    is_tabulated = False
    """Whether compiling failed, so that the table stands in for the circuit."""
    table: NDArray[np.intp] | None = None


class _Failure(NamedTuple):
    """A run-time error of the function, and the condition on its inputs and on measured bits under which it occurs."""

    condition: BoolExpr
    error: QLambdaError


class _OracleCompiler(SymbolicExecutor[Path]):
    """Runs an oracle's function on unknown inputs, to get its Boolean circuit.

    `given` is the path condition on the measured bits that the function holds, or None if it holds none.
    """

    def __init__(self, limits: Limits, allowance: int, given: BoolExpr | None) -> None:
        super().__init__(limits, allowance)
        self.given = given
        self.failures: list[_Failure] = []
        """The run-time errors that may happen only for some values of the measured bits."""

    def failed(self, path: Path, failure: QLambdaError) -> None:
        """Drop a failing path that no input reaches. Raise for any other, or defer it if measured bits matter."""
        is_reached = is_satisfiable(
            and_(1 if self.given is None else self.given, path.assumptions.condition), self.tick
        )
        cause = failure.diagnostics[0]
        if is_reached is False:
            return
        if is_reached is None:
            complaint = f"it is not known whether some input fails: {cause.message}"
            raise Unbounded(path.machine, complaint, "undecided", solver_advice())
        if is_limit(cause):
            raise Unbounded(path.machine, cause.message, cause.code, cause.help)
        if self.given is None:
            raise failure
        self.failures.append(_Failure(path.assumptions.condition, failure))

    def stopped(self, path: Path, stop: Stop) -> None:
        assert stop is not Stop.MEASURING, "the checker has shown that the function is classical"

    def split(self, path: Path, outer: JoinPoint, enclosing: list[OpenBranch[Path]]) -> Recursion[list[Path]]:
        return self.explore(OpenBranch(path, enclosing), outer)


class OracleFunction:
    """The classical function of an oracle. Calling it gives its table.

    While a circuit is recorded, the function may hold measured bits that are unknown. Its circuit and table then depend
    on what the current path assumes. So they are not cached, except for a circuit made at once, before the path can
    fork.
    """

    def __init__(self, machine: MachineView, span: Span, function: Closure, qubits: Value) -> None:
        self.limits, self.steps, self.user_span = machine.limits, machine.steps, machine.user_span()
        self.span = span
        self.function = function
        self.inputs, self.targets = qubits
        self.width = len(wires_in(self.inputs))
        self.holds_measured_bits = any(type(part) in SYMBOLIC_TYPES for part in distinct_parts(function))
        self._given = machine.path_condition if self.holds_measured_bits else None
        self._representations = _Representations() if self.holds_measured_bits else self._cached_representations()
        if not self.holds_measured_bits and self._representations.table is None:
            self.at([0] * self.width)  # This reports a wrong width even if the oracle is only counted.
        if machine.compiles_oracles:
            self._representations.circuit = self.circuit()

    def _cached_representations(self) -> _Representations:
        """Find the cache entry for this code, closure contents and shape of qubits. A huge closure is not cached."""
        cache, key = self.function.code.oracles, (_shape((self.inputs, self.targets)), *_contents(self.function))
        if len(key) > _MAX_CONTENTS:
            return _Representations()
        if len(cache) >= _MAX_CACHED and key not in cache:
            cache.clear()
        representations: _Representations = cache.setdefault(key, _Representations())
        return representations

    def __call__(self) -> NDArray[np.intp]:
        """Return the table of outputs, indexed by input. Inspect the measured bits that it depends on."""
        if self._representations.table is not None:
            return self._representations.table
        self.limits.reserve(40 << self.width, f"the table of an oracle on {self.width} qubits")
        circuit = self._compiled() if self.width > _ALWAYS_TABULATED else None
        table = np.array(self._tabulated(), np.intp) if circuit is None else _table_of(self._specialised(circuit))
        if not self.holds_measured_bits:
            self._representations.table = table
        return table

    def circuit(self) -> BooleanCircuit:
        """Return the Boolean circuit: compiled if possible, and else built from the table."""
        if (compiled := self._compiled()) is not None:
            return compiled
        inputs, failures = [fresh_bit() for _ in range(self.width)], list[_Failure]()
        circuit = BooleanCircuit(inputs, self._from_rows(inputs, 1, failures))
        self._raise_if_reached(failures, inputs)
        return circuit

    def _specialised(self, circuit: BooleanCircuit) -> BooleanCircuit:
        """Substitute the current values of the measured bits into the circuit, which inspects them."""
        if not self.holds_measured_bits:
            return circuit
        values = {part: int(bool(part)) for part in independent_parts(circuit.outputs, circuit.inputs)}
        return BooleanCircuit(circuit.inputs, substituted(circuit.outputs, values))

    def prepare(self) -> None:
        """Make the circuit or else the table now, so that any run-time error of the function is raised now."""
        if self._compiled() is None:
            self()

    def on_columns(self, inputs: Sequence[NDArray[np.uint8]], ones: NDArray[np.uint8]) -> list[NDArray[np.uint8]]:
        """Evaluate the function on many inputs at once, with an array of bits for each input and each output."""
        if (circuit := self._compiled()) is not None:
            input_bits, outputs = self._specialised(circuit)
            return evaluated(outputs, dict(zip(input_bits, inputs, strict=True)), ones)
        return digits(self()[from_digits(inputs, len(ones))], len(wires_in(self.targets)))

    def _compiled(self) -> BooleanCircuit | None:
        """Compile the function by symbolic execution, or return None if the table must stand in.

        Compiling may not take many more steps than filling the table would.
        """
        representations = self._representations
        if representations.circuit is not None or representations.is_tabulated:
            return representations.circuit
        inputs = [fresh_bit() for _ in range(self.width)]
        root = Path(applying(self.function, refilled(self.inputs, inputs), self.limits))
        allowance = min(self.limits.max_steps, DIVERGENCE_CHECK_STEPS + (_STEPS_PER_ROW << self.width))
        compiler = _OracleCompiler(self.limits, allowance, self._given)
        try:
            circuit = BooleanCircuit(inputs, self._outputs(compiler, compiler.ends(root)))
        except Unbounded as obstacle:
            advice = obstacle.help if obstacle.code != "no-circuit" else _FOLLOW_A_LIST
            self._fall_back(error(obstacle.code, obstacle.complaint, obstacle.span, help=advice))
            return None
        except TooManyNodes:
            self._fall_back(compiler.too_many_nodes(self.user_span))
            return None
        except QLambdaError as failure:
            raise at_caller(failure, self.user_span) from None
        self._raise_if_reached(compiler.failures, inputs)
        if not self.holds_measured_bits:
            representations.circuit = circuit
        return circuit

    def _fall_back(self, obstacle: QLambdaError) -> None:
        """Let the table stand in for the circuit, or fail if the oracle is too wide for that."""
        if self.width > MAX_TABULATED:
            cause = obstacle.diagnostics[0]
            message = f"an oracle on {self.width} qubits is too wide for a table, and has no circuit: {cause.message}"
            raise at_caller(QLambdaError([evolve(cause, message=message)]), self.user_span)
        self._representations.is_tabulated = True

    def _raise_if_reached(self, failures: Sequence[_Failure], inputs: Sequence[SymBit]) -> None:
        """Raise the first of the failures that some input reaches.

        Each round takes one input that can fail, and asks whether the measured bits are such that it does. That
        inspects them, so the caller's path forks.
        """
        given, tick = 1 if self._given is None else self._given, self.limits.ticker("looking for a failing input")
        for condition, failure in failures:
            while (model := some_model(and_(given, condition), tick)) is not False:
                if model is None:
                    message = f"it is not known whether some input fails: {failure.diagnostics[0].message}"
                    raise error("undecided", message, self.user_span, help=solver_advice())
                (fails,) = substituted([condition], {bit: model.get(bit, 0) for bit in inputs})
                given = and_(given, negated(fails))
                if is_satisfiable(given, tick) is False or fails:
                    raise at_caller(failure, self.user_span)

    def _outputs(self, compiler: _OracleCompiler, ends: Sequence[Path]) -> list[BoolExpr]:
        """Combine the results of the finished paths. There are several only if some have the wrong shape."""
        outputs: list[BoolExpr] = []
        for path in ends:
            value = path.machine.value
            if not same_shape(value, self.targets):
                compiler.failed(path, self._wrong_width(value))
                continue
            bits = list(leaves(value))
            outputs = (
                [ite(path.assumptions.condition, *pair) for pair in zip(bits, outputs, strict=True)]
                if outputs
                else bits
            )
        return outputs or [0] * len(wires_in(self.targets))

    def _from_rows(self, inputs: Sequence[SymBit], case: BoolExpr, failures: list[_Failure]) -> Sequence[BoolExpr]:
        """Build the outputs from a table for each case of the measured bits that the function reads.

        `case` is the condition assumed so far. A case in which the function fails is added to `failures`.
        """
        width = len(wires_in(self.targets))
        try:
            return circuit_of_table(self._tabulated(), inputs, width).outputs
        except QLambdaError as failure:
            failures.append(_Failure(case, failure))
            return [0] * width
        except SymbolicBranch as inspection:
            arms = []
            for value in (1, 0):
                with assuming({inspection.bit: value}):
                    arms.append(self._from_rows(inputs, and_(case, equal_to(inspection.bit, value)), failures))
            return [ite(inspection.bit, *pair) for pair in zip(*arms, strict=True)]

    def _tabulated(self) -> list[int]:
        """Run the function on every input, and list the outputs as ints with the first bit most significant."""
        rows = []
        for number, bits in enumerate(product((0, 1), repeat=self.width)):
            self.limits.observer.progress(
                partial("trying input {:,} of an oracle's {:,}".format, number, 1 << self.width)
            )
            outputs = reversed(list(leaves(self.at(bits))))
            rows.append(sum(concrete(bit) << position for position, bit in enumerate(outputs)))
        return rows

    def at(self, bits: Sequence[int]) -> Value:
        """Return the function's value on one input, from the ordinary evaluator."""
        machine = applying(self.function, refilled(self.inputs, bits), self.limits)
        machine.steps, machine.next_divergence_check = self.steps, self.steps + DIVERGENCE_CHECK_STEPS
        try:
            stop = machine.advance()
            if stop is Stop.DIVERGES:
                raise machine.endless()
        except QLambdaError as failure:
            raise at_caller(failure, self.user_span) from None
        self.steps = machine.steps
        if machine.inspected is not None:
            raise SymbolicBranch(machine.inspected)
        if not same_shape(machine.value, self.targets):
            raise at_caller(self._wrong_width(machine.value), self.user_span)
        return machine.value

    def _wrong_width(self, value: Value) -> QLambdaError:
        return wrong_width(show_value(value, lambda _: "_"), len(wires_in(self.targets)), self.span)


def _table_of(circuit: BooleanCircuit) -> NDArray[np.intp]:
    """Evaluate a circuit on every input, and return the outputs as ints with the first bit most significant."""
    pieces = []
    for rows, columns in truth_table(circuit.outputs, circuit.inputs):
        piece = np.zeros(rows, np.intp)
        for column in columns:
            packed = np.frombuffer(column.to_bytes((rows + 7) // 8, "little"), np.uint8)
            piece = piece << 1 | np.unpackbits(packed, count=rows, bitorder="little")
        pieces.append(piece)
    return np.concatenate(pieces)


def circuit_of_table(rows: Sequence[int], inputs: Sequence[SymBit], outputs: int) -> BooleanCircuit:
    """Build the circuit of a table as a binary decision diagram. Equal parts of the table become one node."""
    results = []
    for position in reversed(range(outputs)):
        level: list[BoolExpr] = [row >> position & 1 for row in rows]
        for bit in reversed(inputs):
            level = [ite(bit, one, zero) for zero, one in zip(level[::2], level[1::2], strict=True)]
        results += level
    return BooleanCircuit(inputs, results)


def _shape(data: Value) -> tuple[object, ...]:
    """Return a key that is the same for data that differs only in which qubits it holds."""
    tokens: list[object] = []
    pending = [data]
    while pending:
        value = pending.pop()
        if type(value) in COMPOUND:
            parts = parts_of(value)
            tokens.append((constructor_of(value), len(parts)))
            pending += parts
        else:
            tokens.append(Wire if type(value) is Wire else value)
    return tuple(tokens)


def _contents(function: Closure) -> list[object]:
    """List all that a closure holds, as tokens in a fixed order, and stop after `_MAX_CONTENTS` of them."""
    tokens: list[object] = []
    pending: list[Value] = [function]
    while pending and len(tokens) < _MAX_CONTENTS:
        value = pending.pop()
        tokens.append((constructor_of(value), len(parts_of(value))) if type(value) in COMPOUND else value)
        pending += parts_of(value)
    return tokens
