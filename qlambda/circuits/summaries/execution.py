"""An interpreter of compiled code that runs each call as a unit, and both arms of a conditional on an unknown bit."""

import math
from collections.abc import Callable, Hashable
from typing import TypeVar

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.summaries.meter import Meter, NoSummary, is_of_outcomes
from qlambda.circuits.summaries.snapshots import snapshot
from qlambda.circuits.summaries.tallies import Tally
from qlambda.evaluator import instructions as kinds
from qlambda.evaluator.instructions import CAPTURED_SLOT, FIRST_ARGUMENT_SLOT, Code, Frame, Instruction
from qlambda.evaluator.values import Closure, Value, Wire, refilled, wires_in
from qlambda.symbolic.bits import INPUT, SymBit, SymbolicBranch
from qlambda.symbolic.unknowns import ite

T = TypeVar("T")

_MAX_NESTED_ARMS, _MAX_NESTED_GUESSES = 1100, 32
_MAX_NESTED_ATTEMPTS = 40
_STEPS_PER_CHECK = 20_000

BACK_EDGE = object()
"""The result of a path that makes a call which is already under way."""


class Again:
    """The result of a function's body that ends by calling the function itself, with the frame of that call."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


def arguments_in(code: Code, frame: Frame) -> list[Value]:
    """The captured values and the arguments of a call that is about to start."""
    return frame[CAPTURED_SLOT : FIRST_ARGUMENT_SLOT + code.arity]


class Execution:
    """Runs a program on a `Meter`. A subclass decides how a call is made."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.assumed: list[SymBit] = []
        """The bits of the conditionals whose arms are being run, the innermost last."""
        self.is_correlated = False
        """Whether one of those is computed, so that it may rule out an arm of a further conditional."""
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
        """Run a function's body to its result, or to the instruction `until`, where the result is the frame."""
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
                value, join = yield self._both_arms(inspection.bit, instruction, frame, until)
                if join is None:
                    return value
                instruction, frame = join, value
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
            elif kind == kinds.MEASURE:
                if instruction.argument(frame):
                    raise NoSummary("it measures in an OpenQASM file")
                value = refilled(value, list(map(meter.measure, wires_in(value))))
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

    def _both_arms(
        self, bit: SymBit, instruction: Instruction, frame: Frame, until: Instruction | None
    ) -> Recursion[tuple[Value, Instruction | None]]:
        """Run an instruction under each value of a bit, up to where the two meet.

        Return the merged frame with the instruction to go on from, or the function's merged result with None.
        """
        meter, is_guess = self.meter, not is_of_outcomes(bit)
        if len(self.assumed) > _MAX_NESTED_ARMS or self.guesses > _MAX_NESTED_GUESSES:
            raise NoSummary("a loop on a measurement never comes back to the same state")
        if "pow" in meter.open_combinators:
            raise NoSummary("a function under `pow` depends on a measurement")
        is_assignment = instruction.kind in (kinds.ASSIGN, kinds.ASSIGN_LOCATED, kinds.UNPACK)
        join = instruction.next if is_assignment else instruction.join or until
        outer, definition, was_correlated = meter.tally, meter.definition, self.is_correlated
        arms, results = [], []
        self.assumed.append(bit)
        self.is_correlated |= bit.kind != INPUT
        self.guesses += is_guess
        for outcome in (1, 0):
            bit.assumed, meter.tally = outcome, Tally()
            result = yield self.execute(instruction, frame[:], join)
            if type(result) is Again:
                result = yield self.call(instruction.code, result.frame, is_back_edge=True)
            meter.definition = definition
            arms.append(meter.tally)
            if result is not BACK_EDGE:
                results.append([result] if join is None else [result[slot] for slot in join.live_slots()])
        self.assumed.pop().assumed = None
        meter.tally, self.is_correlated = outer, was_correlated
        self.guesses -= is_guess
        if is_guess and any(arm.back_edges for arm in arms):
            raise NoSummary("a loop depends on a number that is not known")
        is_nested = was_correlated or (bit.kind != INPUT and bool(self.assumed))
        is_exact = instruction.kind == kinds.BRANCH and not (is_guess or is_nested or meter.open_combinators)
        meter.add_conditional(bit, arms, is_exact)
        if not results:
            return BACK_EDGE, None
        values = self._merged(bit, results[0], results[1], is_guess) if len(results) == 2 else results[0]
        if join is None:
            return values[0], None
        for slot, value in zip(join.live_slots(), values, strict=True):
            frame[slot] = value
        return frame, join

    def _merged(self, bit: SymBit, then: list[Value], otherwise: list[Value], is_guess: bool) -> list[Value]:
        """The values after a conditional. Swaps bring the qubits of one arm to the wires of the other."""
        merged = []
        for first, second in zip(then, otherwise, strict=True):
            if first is not second:
                one, other = snapshot([first]), snapshot([second])
                if one is None or other is None or one.shape != other.shape:
                    raise NoSummary("the form of a value depends on a measurement")
                self.meter.steps += one.cost
                moved = sum(a != b for a, b in zip(one.wires, other.wires, strict=True))
                if moved and (is_guess or self.meter.open_combinators):
                    raise NoSummary("the order of some qubits is not known")
                self.meter.bound_swaps(moved)
                (first,) = one.filled(
                    one.wires, [ite(bit, *pair) for pair in zip(one.numbers, other.numbers, strict=True)]
                )
            merged.append(first)
        return merged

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
            if isinstance(failure, QLambdaError) and failure.diagnostics[0].code.endswith("-limit"):
                raise
            self.wasted = meter.steps - useful
            return None
        finally:
            meter.tally, meter.suspended, meter.open_combinators, meter.definition = of_meter
            self.is_correlated, self.guesses, self.depth, self.attempts, self.open_calls, self.deadline = own
            meter.operations.clear()
            while len(self.assumed) > assumed:
                self.assumed.pop().assumed = None
