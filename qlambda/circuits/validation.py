"""Translation validation: a recorded circuit is checked against the ordinary evaluator.

Both run with the same input bits and the same measurement outcomes, and must ask for the same operations and return
the same value. No quantum state is needed, so this works at any width, and the outcomes need not be possible ones.

The two may differ in four harmless ways, which the comparison sees through. They number their wires differently. The
circuit has swaps where arms rejoin. It makes `new b` as a 0 and an X. And it may split a rotation into several.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count, islice
from random import Random
from typing import Final, NamedTuple

import numpy as np

from qlambda.base.diagnostics import QLambdaError, internal
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.base.limits import Limits
from qlambda.circuits.circuit import Circuit, Fail, Measure, Reset
from qlambda.circuits.interpreter import Interpreter, TooManyRounds
from qlambda.evaluator.machine import Machine, Stop
from qlambda.evaluator.oracles import OracleFunction
from qlambda.evaluator.values import Value, Wire, alike, leaves
from qlambda.quantum.gates import FIXED, Gate
from qlambda.quantum.operations import Operation, Oracle, Prepare, Release, Unitary
from qlambda.symbolic.bits import BoolExpr, SymBit, fresh_bit, independent_parts, substituted

_PROBABILITIES_OF_ONE = 0.5, 0.9, 0.1
"""For each run, the probability that an input bit or a measurement outcome is 1."""

_ANGLE_TOLERANCE, _RELATIVE_TOLERANCE = 1e-9, 1e-14
_SAMPLED_INPUTS = 2
_STEPS_OF_A_LONG_RUN = 20_000
_MAX_LOOP_ROUNDS = 200
_EVENTS_PER_TICK = 4096
_NO_QUBIT = -1
_UNUSED_BIT = fresh_bit()
_SWAP = FIXED["SWAP"]
_INITIALISATIONS: Final = Prepare, Reset
_ENDINGS: Final = Measure, Release
_new = tuple.__new__  # Twice as fast as _Event(...).

Action = Operation | Reset | Measure | Fail


class _Event(NamedTuple):
    """An operation on qubits that are numbered in order of creation, so that both runs name them alike."""

    kind: type
    what: Gate | OracleFunction | str | None = None
    """The gate, or the function of an oracle."""
    qubits: tuple[int, ...] = ()
    controls: int = 0
    """How many of the qubits, at the start, are controls."""

    @property
    def angle(self) -> float | None:
        return self.what.angle if isinstance(self.what, Gate) and not self.what.declared else None

    def __str__(self) -> str:
        name = self.what.name if isinstance(self.what, Gate) else self.kind.__name__
        return f"{name} on {list(self.qubits)}"


class _Trace:
    """The events of one run."""

    def __init__(self, inputs: Sequence[int], by_first_use: bool) -> None:
        self._by_first_use = by_first_use
        self._numbers = count(len(inputs))
        self._qubits: dict[int, int | None] = {wire: number for number, wire in enumerate(inputs)}
        """The qubit on each wire. It is None for a new qubit that nothing has used yet."""
        self.events: list[_Event] = []

    def qubit(self, wire: int) -> int:
        """The number of the qubit on a wire. A new qubit that has no number yet gets the next one."""
        if (number := self._qubits.get(wire, _NO_QUBIT)) is None:
            number = self._qubits[wire] = next(self._numbers)
        return number

    @property
    def fails(self) -> bool:
        return bool(self.events) and self.events[-1].kind is Fail

    def measured(self) -> list[_Event]:
        return [event for event in self.events if event.kind is Measure]

    def follow(self, actions: Iterable[Action], tick: Callable[[], None]) -> None:
        for number, action in enumerate(actions):
            if not number % _EVENTS_PER_TICK:
                tick()
            self._add(action)

    def _add(self, action: Action) -> None:
        """Add the event for an action. A swap or a preparation only changes which qubit is on which wire."""
        if isinstance(action, Unitary):
            gate, targets, controls, _, _ = action
            if gate is _SWAP and not controls:
                first, second = targets
                qubits = self._qubits
                qubits[first], qubits[second] = qubits.get(second, _NO_QUBIT), qubits.get(first, _NO_QUBIT)
            else:
                numbers = tuple(map(self.qubit, controls + targets))
                self.events.append(_new(_Event, (Unitary, gate, numbers, len(controls))))
        elif isinstance(action, _INITIALISATIONS):
            self._qubits[action.wire] = None if self._by_first_use else next(self._numbers)
            if isinstance(action, Prepare) and action.bit:
                self._add(Unitary(FIXED["X"], (action.wire,)))
        elif isinstance(action, _ENDINGS):
            self.events.append(_new(_Event, (type(action), None, (self.qubit(action.wire),), 0)))
        elif isinstance(action, Oracle):
            assert isinstance(action.table, OracleFunction)
            wires = action.controls + action.inputs + action.targets
            self.events.append(_Event(Oracle, action.table, tuple(map(self.qubit, wires)), len(action.controls)))
        else:
            self.events.append(_Event(Fail))


def validate(
    circuit: Circuit,
    bits: Sequence[SymBit],
    start: Callable[[Sequence[int]], Machine],
    limits: Limits,
    values: Sequence[int] | None = None,
    by_first_use: bool = False,
) -> None:
    """Raise an internal error if the circuit and the evaluator differ on one of a few runs.

    `bits` are the circuit's input bits, and `start` gives the evaluator for some values of them. With `values`, there
    is one run, on those. With `by_first_use`, a qubit counts only once it is used, so the term may make spare ones.
    """
    for seed, probability in enumerate(_PROBABILITIES_OF_ONE):
        random = Random(seed)
        chosen = [int(random.random() < probability) for _ in bits] if values is None else values
        comparison = _Comparison(circuit, dict(zip(bits, chosen, strict=True)), probability, random, limits)
        machine = start(chosen)
        with suppress(TooManyRounds):
            if difference := comparison.difference(machine, by_first_use):
                raise internal(f"the recorded circuit is not what the program does: {difference}")
        if values is not None or not (bits or comparison.outcomes):
            return  # There is only the one run.
        if seed and machine.steps > _STEPS_OF_A_LONG_RUN:
            return  # Two long runs are as many as a proof can afford.


class _Comparison:
    """One run of the circuit beside one of the evaluator."""

    def __init__(
        self, circuit: Circuit, inputs: Mapping[SymBit, int], probability: float, random: Random, limits: Limits
    ) -> None:
        self.random = random
        self.tick = limits.ticker("checking the recorded circuit against the evaluator")
        self.outcomes: list[int] = []
        self.probability = probability
        self.interpreter = Interpreter(circuit, inputs, self._draw, _MAX_LOOP_ROUNDS)
        self.held_bits: list[dict[SymBit, BoolExpr]] = []
        """For each oracle that the circuit has run, the values that its measured bits had then."""

    def _draw(self) -> int:
        self.outcomes.append(int(self.random.random() < self.probability))
        return self.outcomes[-1]

    def difference(self, machine: Machine, by_first_use: bool) -> str:
        """Run both, and describe the first difference. The description is empty if there is none."""
        inputs = self.interpreter.circuit.inputs
        recorded, evaluated = _Trace(inputs, by_first_use), _Trace(range(len(inputs)), by_first_use)
        recorded.follow(self._circuit_actions(), self.tick)
        evaluated.follow(self._evaluator_actions(machine, prepares_oracles=recorded.fails), self.tick)
        if recorded.fails or evaluated.fails:
            # The gates just before a failure are never applied, so only the measurements are compared.
            is_same = recorded.fails == evaluated.fails and recorded.measured() == evaluated.measured()
            return "" if is_same else "only one of them fails, or they fail at different points"
        if difference := self._difference_in_events(recorded.events, evaluated.events):
            return difference

        def is_same_leaf(left: Value, right: Value) -> bool:
            if type(left) is Wire and type(right) is Wire:
                return recorded.qubit(left) == evaluated.qubit(right) != _NO_QUBIT
            return type(left) is type(right) and bool(left == right)

        results = self.interpreter.results()
        if len(results) != 1 or not alike(results[0], machine.value, is_same_leaf):
            return "they return different values"
        return ""

    def _circuit_actions(self) -> Iterator[Action]:
        """Run the circuit, drawing its outcomes at random, and note the measured bits that each oracle reads."""
        for action in self.interpreter.actions():
            if isinstance(action, Oracle):
                assert isinstance(action.table, OracleFunction)
                inputs, outputs = action.table.circuit()
                held = independent_parts(outputs, inputs) if action.table.holds_measured_bits else []
                self.held_bits.append({bit: self.interpreter.value(bit) for bit in held})
            yield action

    def _evaluator_actions(self, machine: Machine, prepares_oracles: bool) -> Iterator[Action]:
        """Run the evaluator on the outcomes that the circuit drew. A run-time error becomes a final `Fail`."""
        outcomes = iter(self.outcomes)
        try:
            while (stop := machine.advance()) is not Stop.DIVERGES:
                for operation in machine.take_operations():
                    if prepares_oracles and isinstance(operation, Oracle):
                        operation.prepare()  # Its function fails now, if any input makes it.
                    yield operation
                if stop is Stop.FINISHED:
                    return
                if stop is Stop.MEASURING:
                    for wire in (wires := machine.asked):
                        yield Measure(wire, _UNUSED_BIT)
                    if len(bits := list(islice(outcomes, len(wires)))) < len(wires):
                        return  # It measures more than the circuit.
                    machine.answer(bits)
            raise internal("the program never ends, on outcomes for which its recorded circuit does")
        except QLambdaError as failure:
            if failure.diagnostics[0].code not in PROGRAM_ERRORS:
                raise
            yield Fail(failure)

    def _difference_in_events(self, recorded: Sequence[_Event], evaluated: Sequence[_Event]) -> str:
        """Describe the first difference between two lists of events, allowing for split rotations."""
        if recorded == evaluated:
            return ""
        held_bits = iter(self.held_bits)
        for (rotations, event), (true_rotations, true_event) in zip(
            _between_rotations(recorded), _between_rotations(evaluated), strict=False
        ):
            self.tick()
            if rotations != true_rotations and not _are_same_rotations(rotations, true_rotations):
                return f"the rotations before {true_event or 'the end'} differ"
            if event != true_event and not (event and true_event and self._is_same(event, true_event, held_bits)):
                return f"it has {event or 'no more'} where the program has {true_event or 'no more'}"
        return ""

    def _is_same(self, event: _Event, true_event: _Event, held_bits: Iterator[Mapping[SymBit, BoolExpr]]) -> bool:
        """Whether two unequal events do the same: oracles for one function, or gates whose matrices nearly agree."""
        if event._replace(what=None) != true_event._replace(what=None):
            return False
        what, true_what = event.what, true_event.what
        if isinstance(what, OracleFunction) and isinstance(true_what, OracleFunction):
            return self._is_same_function(what, next(held_bits), true_what)
        # The matrix of a `pow` is rounded differently when its wires have other numbers.
        assert isinstance(what, Gate) and isinstance(true_what, Gate)
        return what.declared and np.allclose(what.rows, true_what.rows, rtol=0, atol=_ANGLE_TOLERANCE)

    def _is_same_function(
        self, compiled: OracleFunction, held: Mapping[SymBit, BoolExpr], plain: OracleFunction
    ) -> bool:
        """Whether the Boolean circuit gives what the evaluator does, on a few inputs."""
        inputs, outputs = compiled.circuit()
        for _ in range(_SAMPLED_INPUTS):
            point = [int(self.random.random() < self.probability) for _ in inputs]
            try:
                expected = list(leaves(plain.at(point)))
            except QLambdaError as failure:
                if failure.diagnostics[0].code not in PROGRAM_ERRORS:
                    raise
                return False
            if substituted(outputs, {**held, **dict(zip(inputs, point, strict=True))}) != expected:
                return False
        return True


def _between_rotations(events: Iterable[_Event]) -> Iterator[tuple[list[_Event], _Event | None]]:
    """Each run of rotations, with the event that follows it, or with None after the last run."""
    rotations: list[_Event] = []
    for event in events:
        if event.angle is None:
            yield rotations, event
            rotations = []
        else:
            rotations.append(event)
    yield rotations, None


class _Rotation(NamedTuple):
    """The total angle of adjacent rotations with one name, on the same qubits."""

    axis: _Event
    angle: float


def _are_same_rotations(split: Sequence[_Event], whole: Sequence[_Event]) -> bool:
    """Whether undoing the whole rotations, the last first, cancels the split ones."""

    def axis(rotation: _Event) -> _Event:
        assert isinstance(rotation.what, Gate)
        return rotation._replace(what=rotation.what.name)

    tolerance = _ANGLE_TOLERANCE + _RELATIVE_TOLERANCE * sum(abs(rotation.angle or 0) for rotation in split)
    stack: list[_Rotation] = []
    for rotation, sign in [*((part, 1) for part in split), *((part, -1) for part in reversed(whole))]:
        angle = sign * (rotation.angle or 0)
        if sign < 0 and abs(angle) <= 2 * tolerance and not (stack and stack[-1].axis == axis(rotation)):
            continue  # All its parts were left out, or have been dropped below.
        while stack and stack[-1].axis != axis(rotation) and abs(stack[-1].angle) <= tolerance:
            stack.pop()
        if stack and stack[-1].axis == axis(rotation):
            angle += stack.pop().angle
        stack.append(_Rotation(axis(rotation), angle))
    return all(abs(angle) <= 4 * tolerance for _, angle in stack)
