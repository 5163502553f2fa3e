"""An interpreter of compiled code that runs each call as a unit, and both arms of a conditional on an unknown bit."""

import math
import operator
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from qlambda.base.diagnostics import QLambdaError, is_limit
from qlambda.base.trampoline import Recursion, each, run
from qlambda.circuits.summaries.meter import Meter, NoSummary, is_of_outcomes
from qlambda.circuits.summaries.snapshots import Cases, are_equal, snapshot
from qlambda.circuits.summaries.tallies import Tally
from qlambda.evaluator import instructions as kinds
from qlambda.evaluator.instructions import CAPTURED_SLOT, FIRST_ARGUMENT_SLOT, Code, Frame, Instruction
from qlambda.evaluator.values import Closure, Value, Wire, refilled, wires_in
from qlambda.symbolic.bits import INPUT, BoolExpr, SymBit, SymbolicBranch, all_of, and_, equal_to
from qlambda.symbolic.solving import is_satisfiable
from qlambda.symbolic.unknowns import ite

T = TypeVar("T")

_MAX_NESTED_ARMS, _MAX_NESTED_GUESSES = 1100, 32
_MAX_NESTED_ATTEMPTS = 40
_MAX_CASES = 256
_ARMS_BEFORE_MEETING = 32
"""Up to this depth, arms with the same tail call stay apart, so that their steps show what unrolling would take."""

_STEPS_PER_CHECK = 20_000

BACK_EDGE = object()
"""The result of a path that makes a call which is already under way."""


class Again:
    """The result of a function's body that ends by calling the function itself, with the frame of that call."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Assumption(NamedTuple):
    """An arm that is being run: the bit of its conditional, the literal that holds in it, and where it starts."""

    bit: SymBit
    fact: BoolExpr
    instruction: Instruction


def arguments_in(code: Code, frame: Frame) -> list[Value]:
    """The captured values and the arguments of a call that is about to start."""
    return frame[CAPTURED_SLOT : FIRST_ARGUMENT_SLOT + code.arity]


class Execution:
    """Runs a program on a `Meter`. A subclass decides how a call is made."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.assumed: list[Assumption] = []
        """The arms that are being run, the innermost last."""
        self.is_correlated = False
        """Whether the bit of one is computed, so that it may rule out an arm of a further conditional."""
        self.guesses = 0
        """How many of them come from a number whose value was given up."""
        self.open_calls: dict[Hashable, list[Wire]] = {}
        """The keys of the calls under way that a back edge may lead to, with the qubits that each was given."""
        self.stand_ins: dict[Code, Callable[[list[Value]], Value]] = {}
        """What answers the calls of a code while one level of its recursion is on trial."""
        self.depth = self.attempts = 0
        self.next_check: float = _STEPS_PER_CHECK
        self.wasted = 0
        """The steps of the attempts that have failed."""
        self.deadline = math.inf
        """The step at which the current attempt fails."""

    @property
    def useful_steps(self) -> int:
        """The work so far, without failed attempts. An allowance that grew with those would grow exponentially."""
        return self.meter.steps - self.wasted

    def call(self, code: Code, frame: Frame, is_back_edge: bool = False) -> Recursion[Value]:
        """Make a call and return its result. `is_back_edge` says that it may close a loop on a measurement."""
        raise NotImplementedError

    def check_limits(self) -> None:
        """Report progress, and raise if the work has gone on for too long."""
        meter = self.meter
        meter.limits.observer.progress(lambda: f"counting, {meter.steps:,} steps")
        if meter.steps > meter.limits.max_steps:
            raise meter.out_of_steps()
        if meter.steps > self.deadline:
            raise NoSummary("an attempt takes too long")

    def frame_for(self, code: Code, arguments: list[Value]) -> Frame:
        return [self.meter, *arguments, *arguments[0], *code.padding]

    def execute(self, instruction: Instruction, frame: Frame, until: Instruction | None = None) -> Recursion[Value]:
        """Run a function's body to its result, or to the instruction `until`, where the result is the frame.

        Either may be `Cases`, if its form depends on a measurement.
        """
        meter, definition = self.meter, self.meter.definition
        while instruction is not until:
            meter.steps += 1
            meter.tally.steps += 1
            if meter.steps > self.next_check:
                self.next_check = min(meter.steps + _STEPS_PER_CHECK, self.deadline)
                self.check_limits()
            kind, callee = instruction.kind, None
            meter.instruction, meter.frame = instruction, frame
            try:
                value: Value = () if kind == kinds.JOIN else instruction.value(frame)
                if kind == kinds.BRANCH:
                    instruction = instruction.next if value else instruction.other
                    continue
                if kind in (kinds.APPLY, kinds.TAIL_APPLY):
                    given = (*value.arguments, instruction.argument(frame))
                    if len(given) == value.code.arity:
                        callee, value = value.code, self.frame_for(value.code, [value.captured, *given])
                    else:
                        value = Closure(value.code, value.captured, given)
            except SymbolicBranch as inspection:
                is_assignment = kind in (kinds.ASSIGN, kinds.ASSIGN_LOCATED, kinds.UNPACK)
                join = instruction.next if is_assignment else instruction.join or until
                cases = Cases(inspection.bit, (frame, frame), kind == kinds.BRANCH)
                state = yield self._both_arms(cases, instruction, join)
                if join is None or join is until:
                    return state
                if type(state) is Cases:
                    return (yield self._resumed(state, join, until))
                instruction, frame = join, state
                continue
            if kind in (kinds.CALL, kinds.TAIL_CALL):
                callee = instruction.callee
            is_last = kind in (kinds.RETURN, kinds.TAIL_CALL, kinds.TAIL_APPLY, kinds.HALT)
            if callee is not None:
                if is_last and callee is instruction.code:
                    return Again(value)
                value = yield self.call(callee, value, is_last and bool(self.assumed))
                meter.definition = definition
                if meter.tally.back_edges and not is_last:
                    raise NoSummary("a recursion on a measurement has a call that does not come last")
                if type(value) is Cases and not is_last:
                    frames = run(_frames_with(value, frame, instruction.target))
                    return (yield self._resumed(frames, instruction.next, until))
            elif kind == kinds.MEASURE:
                is_in_place = instruction.argument(frame) is not None
                value = refilled(value, [meter.measure(wire, is_in_place) for wire in wires_in(value)])
            elif kind == kinds.GATE:
                meter.add(value)
            elif kind == kinds.FAIL:
                raise QLambdaError(value)
            if is_last:
                return value
            if kind == kinds.UNPACK:
                frame[instruction.target], frame[instruction.second] = value
            elif instruction.target:
                frame[instruction.target] = value
            instruction = instruction.next
        return frame

    def _resumed(self, state: Frame | Cases, instruction: Instruction, until: Instruction | None) -> Recursion[Value]:
        """Like `execute`, from a frame or from the frame of each case."""
        if isinstance(state, Cases):
            return self._both_arms(state, instruction, until)
        return self.execute(instruction, state[:], until)

    def _both_arms(self, cases: Cases, instruction: Instruction, join: Instruction | None) -> Recursion[Value]:
        """Run from an instruction under each value of a bit, and return what `execute` would up to `join`."""
        meter, bit, is_guess = self.meter, cases.bit, not is_of_outcomes(cases.bit)
        if len(self.assumed) > _MAX_NESTED_ARMS or self.guesses > _MAX_NESTED_GUESSES:
            raise NoSummary("a loop on a measurement never comes back to the same state")
        if "pow" in meter.open_combinators:
            raise NoSummary("a function under `pow` depends on a measurement")
        tallies = {outcome: Tally() for outcome in self._possible_values(bit, instruction)}
        results, next_calls = {}, []
        for outcome, tally in tallies.items():
            with self._arm(bit, outcome, instruction, tally):
                result = results[outcome] = yield self._resumed(cases.arms[outcome], instruction, join)
                if type(result) is Again and len(self.assumed) > _ARMS_BEFORE_MEETING:
                    next_calls.append(snapshot(arguments_in(instruction.code, result.frame)))
        # Arms that end in the same tail call meet there, so that a loop does not nest deeper in each iteration.
        meet_in_a_call = len(next_calls) == 2 and are_equal(*next_calls)
        for outcome, result in results.items():
            if type(result) is Again and not meet_in_a_call:
                with self._arm(bit, outcome, instruction, tallies[outcome]):
                    results[outcome] = yield self.call(instruction.code, result.frame, is_back_edge=True)
        if is_guess and any(tally.back_edges for tally in tallies.values()):
            raise NoSummary("a loop depends on a number that is not known")
        ends = [result for result in results.values() if result is not BACK_EDGE]
        if len(ends) == 2 and not meet_in_a_call:
            merged = self._merged(cases._replace(arms=(results[0], results[1])), join, is_guess)
        else:
            merged = ends[0] if ends else BACK_EDGE
        is_nested = self.is_correlated or (bit.kind != INPUT and bool(self.assumed))
        is_exact = cases.is_branch and not (is_guess or is_nested or meter.open_combinators or type(merged) is Cases)
        meter.add_conditional(bit, list(tallies.values()), is_exact)
        return merged

    def _possible_values(self, bit: SymBit, instruction: Instruction) -> list[int]:
        """The values of a bit. A recursion on an unknown number ends only because its assumptions rule one out."""
        if bit.kind == INPUT or all(outer.instruction is not instruction for outer in self.assumed):
            return [1, 0]
        path, tick = all_of(outer.fact for outer in self.assumed), self.meter.limits.ticker("counting")
        conditions = {value: and_(path, equal_to(bit, value)) for value in (1, 0)}
        return [
            value for value in (1, 0) if is_satisfiable(conditions[value], tick, tries_hard=False) is not False
        ] or [0]

    @contextmanager
    def _arm(self, bit: SymBit, value: int, instruction: Instruction, tally: Tally) -> Iterator[None]:
        """Assume a value for a bit, and count in the tally of that arm. After a failure, `attempt` undoes this."""
        meter = self.meter
        before = meter.tally, meter.definition, self.is_correlated, self.guesses
        self.assumed.append(Assumption(bit, equal_to(bit, value), instruction))
        self.is_correlated |= bit.kind != INPUT
        self.guesses += not is_of_outcomes(bit)
        bit.assumed, meter.tally = value, tally
        yield
        self.assumed.pop().bit.assumed = None
        meter.tally, meter.definition, self.is_correlated, self.guesses = before

    def _merged(self, cases: Cases, join: Instruction | None, is_guess: bool) -> Value:
        """Merge the results of two arms, or their frames at `join`. They stay as cases if their shapes differ.

        Swaps bring the qubits of one arm to the wires of the other.
        """
        otherwise, then = cases.arms
        if Cases in (type(then), type(otherwise)):
            return _kept_apart(cases, is_guess)
        if join is None:
            then, otherwise = [then], [otherwise]
        slots = [slot for slot in (join.live_slots() if join else [0]) if then[slot] is not otherwise[slot]]
        one, other = (snapshot([arm[slot] for slot in slots]) for arm in (then, otherwise))
        if one is None or other is None:
            raise NoSummary("a very large value depends on a measurement")
        self.meter.steps += one.cost
        if one.shape != other.shape:
            return _kept_apart(cases, is_guess)
        moved = sum(map(operator.ne, one.wires, other.wires))
        if moved and (is_guess or self.meter.open_combinators):
            raise NoSummary("the order of some qubits is not known")
        if moved:
            self.meter.compute(cases.bit)
            self.meter.bound_swaps(moved)
        numbers = [ite(cases.bit, *pair) for pair in zip(one.numbers, other.numbers, strict=True)]
        for slot, value in zip(slots, one.filled(one.wires, numbers), strict=True):
            then[slot] = value
        return then if join else then[0]

    def attempt(self, work: Callable[[], Recursion[T]], steps: int) -> tuple[T, Tally] | None:
        """Do some work on trial, and return its result and its tally, or None if it fails or needs more `steps`.

        The current tally is left as it was. Only attempts nest on Python's stack, and their depth is limited.
        """
        if self.attempts >= _MAX_NESTED_ATTEMPTS:
            return None
        meter, assumed = self.meter, len(self.assumed)
        of_meter = meter.tally, meter.suspended, meter.open_combinators, meter.definition
        own = self.is_correlated, self.guesses, self.depth, self.attempts, self.open_calls, self.deadline
        meter.tally, self.open_calls = Tally(), {}
        self.attempts += 1
        self.deadline = min(self.deadline, meter.steps + steps)
        self.next_check = min(self.next_check, self.deadline)
        useful = self.useful_steps
        try:
            return run(work()), meter.tally
        except (NoSummary, QLambdaError) as failure:
            if isinstance(failure, QLambdaError) and is_limit(failure.diagnostics[0]):
                raise
            self.wasted = meter.steps - useful
            return None
        finally:
            meter.tally, meter.suspended, meter.open_combinators, meter.definition = of_meter
            self.is_correlated, self.guesses, self.depth, self.attempts, self.open_calls, self.deadline = own
            meter.operations.clear()
            while len(self.assumed) > assumed:
                self.assumed.pop().bit.assumed = None


def _kept_apart(cases: Cases, is_guess: bool) -> Cases:
    size = sum(arm.size if type(arm) is Cases else 1 for arm in cases.arms)
    if is_guess or size > _MAX_CASES:
        raise NoSummary("the form of a value depends on many measurements, or on a number that is not known")
    return cases._replace(size=size)


def _frames_with(result: Value, frame: Frame, slot: int) -> Recursion[Frame | Cases]:
    """A copy of a frame for each case of a call's result, with the result in `slot`, or nowhere if that is 0."""
    if type(result) is Cases:
        return result._replace(arms=(yield each(_frames_with(arm, frame, slot) for arm in result.arms)))
    return [*frame[:slot], result, *frame[slot + 1 :]] if slot else frame
