"""The fast evaluator: frames and an explicit continuation, and no quantum state at all.

It lists the operations that the program asks for, and stops at each measurement. A stopped machine can be
forked and each copy answered differently, so one run, many shots, the exact distribution and a drawn circuit
are all ways to walk the same tree.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple, Optional, Protocol, TypeAlias

from attrs import evolve

from qlambda.base.diagnostics import Note, QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE, Span
from qlambda.evaluator.expressions import new_frame
from qlambda.evaluator.instructions import (
    APPLY,
    ASSIGN,
    ASSIGN_LOCATED,
    BRANCH,
    CALL,
    COMPILE,
    FAIL,
    FIRST_ARGUMENT_SLOT,
    GATE,
    GATES,
    HALT,
    JOIN,
    MEASURE,
    RETURN,
    TAIL_APPLY,
    TAIL_CALL,
    UNPACK,
    Code,
    DraftInstruction,
    Frame,
    Instruction,
    Literal,
    Local,
    assemble,
)
from qlambda.evaluator.values import (
    COMPOUND,
    Closure,
    Value,
    Wire,
    alike,
    distinct_parts,
    refilled,
    unshared_size,
    wires_in,
)
from qlambda.machine.failures import too_many_steps
from qlambda.quantum.marks import Detail
from qlambda.quantum.operations import Marker, Operation, can_fail
from qlambda.symbolic.bits import BoolExpr, SymBit, SymbolicBranch
from qlambda.syntax.terms import Unit

Continuation: TypeAlias = Optional[tuple[Instruction, Frame, "Continuation", int]]  # noqa: UP045
"""The call stack, as an immutable linked list `(call, frame, rest, depth)`. None is the empty stack.

`call` is the instruction that waits for a value, `frame` is the frame that it runs in, `rest` is the continuation
after that, and `depth` is the length of the list. It is a plain tuple, because every call builds one.
"""

DIVERGENCE_CHECK_STEPS = 20_000
"""The number of steps before the first check for divergence. Each later check comes after twice as many."""

_TIME_SLICE = 50_000
_BYTES_PER_FRAME = 400
_BYTES_PER_PART = 128


def depth_of(continuation: Continuation) -> int:
    """Count the calls that wait in a continuation."""
    if continuation is None:
        return 0
    _, _, _, depth = continuation
    return depth


class Stop(Enum):
    """Why a machine has stopped, in terms of the attributes of `Machine`."""

    FINISHED = auto()  # The result is in `value`.
    MEASURING = auto()  # The wires in `asked` are to be measured. Give the outcomes to `answer`.
    INSPECTING = auto()  # The value of the unknown bit `inspected` is needed. The instruction has done nothing yet.
    JOINED = auto()  # The depth is down to `floor`, just after a return or where two arms meet.
    ALLOCATING = auto()  # A qubit is about to be made, and `stops_at_new` was set.
    PAUSED = auto()  # The fuel ran out, or the operations so far should be taken.
    DIVERGES = auto()  # The run was shown never to end.


class Endless(QLambdaError):
    """The error for a run that was shown never to end."""


class Allocating(Exception):
    """Raised when the machine is about to make a qubit, and was asked to stop there."""


class Change(NamedTuple):
    """All that a quantum primitive does to the machine, and the value that it returns."""

    value: Value
    operations: Sequence[Operation] = ()
    new_wires: int = 0
    angle_error: float = 0.0
    opens: str = ""
    """The name of the combinator that begins, if any."""
    closes_from: int | None = None
    """If set, the innermost combinator ends, and `operations` replace those from this index on."""


class MachineView(Protocol):
    """The read-only view of the machine that a primitive gets.

    So a primitive that is interrupted by an unknown bit has changed nothing, and can run again.
    """

    @property
    def limits(self) -> Limits: ...
    @property
    def operations(self) -> Sequence[Operation]: ...
    @property
    def next_wire(self) -> int: ...
    @property
    def open_combinators(self) -> tuple[str, ...]: ...
    @property
    def steps(self) -> int: ...
    @property
    def stops_at_new(self) -> bool: ...
    @property
    def makes_circuit(self) -> bool: ...
    @property
    def compiles_oracles(self) -> bool: ...
    @property
    def shows_dumps(self) -> bool: ...
    @property
    def detail(self) -> Detail: ...
    @property
    def path_condition(self) -> BoolExpr: ...
    def user_span(self) -> Span: ...
    def require_room_for(self, data: Value, purpose: str) -> None: ...


class Machine:
    """The state of one run of compiled code, and the loop that advances it.

    An instruction that needs the value of an unknown bit stops the machine, and runs again from its start once a value
    is assumed. It has done nothing by then: expressions only read the frame, and a primitive returns a `Change`, which
    `commit` applies whole. A gate that is known when it is compiled returns just its operation.
    """

    def __init__(self, limits: Limits, instruction: Instruction, slots: Sequence[Value]) -> None:
        self.limits = limits
        self.instruction = instruction
        self.frame: Frame = [self, *slots]
        """The current call frame. Slot 0 holds the one machine that may write to it; any other copies it first."""
        self.continuation: Continuation = None
        self.operations: list[Operation] = []
        self.next_wire = 0
        self.open_combinators: tuple[str, ...] = ()
        """The `adj`, `ctrl` and `pow` under way, the innermost last. Each rewrites the operations since it began."""
        self.steps = 0
        self.next_divergence_check = DIVERGENCE_CHECK_STEPS
        self.next_memory_check = limits.max_memory // (2 * _BYTES_PER_PART)
        self.floor = -1
        """At this call depth or less, the machine stops after each return and at each join."""
        self.stops_at_new = False
        self.inspected: SymBit | None = None
        self.makes_circuit = False
        """Whether a circuit is being recorded. Gates may then have conditions, which no simulator could apply."""
        self.compiles_oracles = False
        """Whether each oracle is compiled at once, so that a run-time error in it is raised on the right path."""
        self.locates_operations = False
        """Whether each operation gets the `place` at which it is listed as its span."""
        self.shows_dumps = False
        """Whether `dump` lists a marker. Otherwise it is the identity."""
        self.detail = Detail.MEANING
        """How much of its source an OpenQASM file keeps when it is called."""
        self.path_condition: BoolExpr = 1
        """What the branches taken so far imply about the unknown bits."""
        self.angle_errors: list[float] = []
        """A bound on the error in the angle of each rotation that was split into parts. Forks share the list."""

    def fork(self) -> "Machine":
        """Return a copy that can run on its own.

        It shares the callers' frames, and copies each when it returns to it. The original writes to them in place, so
        the copy is valid only until the original runs on.
        """
        twin = object.__new__(Machine)
        twin.__dict__.update(self.__dict__)
        twin.frame = [twin, *self.frame[1:]]
        twin.operations = self.operations[:]
        return twin

    @property
    def depth(self) -> int:
        return depth_of(self.continuation)

    @property
    def value(self) -> Value:
        """The operand of the current instruction: the result of a finished run, or the qubits to be measured."""
        return self.instruction.value(self.frame)

    @property
    def asked(self) -> tuple[int, ...]:
        """The wires that the machine is waiting to have measured."""
        return wires_in(self.value)

    @property
    def bit_name(self) -> str:
        """The source's name for the outcome of this measurement, or "" if it has none."""
        return self.instruction.argument(self.frame) or ""

    def answer(self, bits: Sequence[BoolExpr]) -> None:
        """Complete the measurement with an outcome for each wire of `asked`."""
        qubits = self.value
        self.resume(bits[0] if type(qubits) is Wire else refilled(qubits, bits))

    def resume(self, value: Value) -> None:
        """Complete the current instruction with `value` as its result."""
        self.frame[self.instruction.target] = value
        self.instruction = self.instruction.next

    def commit(self, change: Change) -> Value:
        """Apply the change that a primitive asks for, and return the primitive's value."""
        value, operations, new_wires, angle_error, opens, closes_from = change
        if closes_from is not None:
            del self.operations[closes_from:]
            self.open_combinators = self.open_combinators[:-1]
        elif opens:
            self.open_combinators += (opens,)
        self.operations += (
            map(self._located, operations) if self.locates_operations and closes_from is None else operations
        )
        self.next_wire += new_wires
        if angle_error:
            self.angle_errors.append(angle_error)
        return value

    def _located(self, operation: Operation) -> Operation:
        return operation if isinstance(operation, Marker) else operation._replace(span=self.place())

    def take_operations(self) -> list[Operation]:
        operations, self.operations = self.operations, []
        return operations

    def callers(self) -> Iterator[tuple[Instruction, Frame]]:
        """Yield each waiting call with its frame, the innermost first."""
        link = self.continuation
        while link is not None:
            call, frame, link, _ = link
            yield call, frame

    def frame_values(self) -> list[Value]:
        """List the live values of the current frame, without those of the callers."""
        return [self.frame[slot] for slot in self.instruction.live_slots()]

    def live_values(self) -> list[Value]:
        """List the live values of the current frame and of all callers."""
        values = self.frame_values()
        slots_of = {}
        for call, frame in self.callers():
            if call not in slots_of:
                slots_of[call] = call.live_slots(after_call=True)
            values += [frame[slot] for slot in slots_of[call]]
        return values

    def require_room_for(self, data: Value, purpose: str) -> None:
        """Raise a limit's error if data is too large to be written out for `purpose`.

        Shared parts cost little until they are written out. Then each takes memory, and counts as a step.
        """
        if type(data) in COMPOUND and (size := unshared_size(data)) > _TIME_SLICE:
            self.limits.reserve(size * _BYTES_PER_PART // 4, f"{purpose} a value of {size:,} parts", "make it smaller")
            if size > self.limits.max_steps:
                message = f"{purpose} a value of {size:,} parts takes more than {self.limits.max_steps:,} steps"
                raise error("step-limit", message, help="raise the limit with --max-steps")

    def _check_data_size(self) -> None:
        """Raise if the live data exceeds the memory limit, and schedule the next check.

        A step makes few parts, so the data is counted only when enough steps have passed to fill the memory.
        """
        parts = sum(type(part) in COMPOUND for part in distinct_parts(*self.live_values()))
        held = parts * _BYTES_PER_PART
        self.next_memory_check = self.steps + max((self.limits.max_memory - held) // (2 * _BYTES_PER_PART), parts)
        if parts > _TIME_SLICE:
            try:
                self.limits.reserve(held, f"data of {parts:,} parts", "make it smaller")
            except QLambdaError as failure:
                raise at_caller(failure, self.user_span()) from None

    def advance(self) -> Stop:
        """Run to the next stop, while checking the limits and looking for divergence.

        It returns `PAUSED` only to let the caller take the operations.
        """
        while True:
            if self.steps >= self.next_divergence_check:
                if self.never_returns() or self._is_in_cycle():
                    # An operation that is already listed may fail, so the caller must apply those first.
                    return Stop.PAUSED if can_fail(self.operations) and not self.open_combinators else Stop.DIVERGES
                self.next_divergence_check = 2 * self.steps
            allowed = self.limits.max_steps - self.steps
            if allowed <= 0 and self.instruction.kind != HALT:
                raise self.out_of_steps()
            stop = self.run(max(min(_TIME_SLICE, allowed, self.next_divergence_check - self.steps), 1))
            if stop is not Stop.PAUSED:
                return stop
            self.limits.observer.progress(lambda: f"running the program, {self.steps:,} steps")
            if self.steps >= self.next_memory_check:
                self._check_data_size()
            held = (self.depth + len(self.operations)) * _BYTES_PER_FRAME
            if held > self.limits.max_memory and max(self.depth, len(self.operations)) > 2 * _TIME_SLICE:
                self.limits.reserve(
                    held,
                    f"a run {self.depth:,} calls deep with {len(self.operations):,} gates waiting",
                    "check that the recursion ends",
                )
            if len(self.operations) > _TIME_SLICE // 2 and not self.open_combinators:
                return stop

    def run(self, fuel: int) -> Stop:
        """Execute at most `fuel` instructions, and return why it stopped. This is the evaluator's inner loop."""
        instruction, frame, continuation, floor = self.instruction, self.frame, self.continuation, self.floor
        depth, used = self.depth, 0
        gates = 0  # Those of gate sequences, which count as steps too.
        try:
            for used in range(1, fuel + 1):  # noqa: B007
                kind = instruction.kind
                if kind == TAIL_CALL:
                    frame = instruction.value(frame)
                    instruction = instruction.callee.entry
                    if instruction.kind == BRANCH:  # A loop and its condition are one step.
                        instruction = instruction.next if instruction.value(frame) else instruction.other
                    continue
                if kind == BRANCH:
                    instruction = instruction.next if instruction.value(frame) else instruction.other
                    continue
                if kind == ASSIGN:
                    frame[instruction.target] = instruction.value(frame)
                    instruction = instruction.next
                    continue
                if kind == GATE:
                    if self.locates_operations:
                        self.instruction, self.continuation = instruction, continuation
                        self.operations.append(self._located(instruction.value(frame)))
                    else:
                        self.operations.append(instruction.value(frame))
                    instruction = instruction.next
                    continue
                if kind == UNPACK:
                    frame[instruction.target], frame[instruction.second] = instruction.value(frame)
                    instruction = instruction.next
                    continue
                if kind == CALL:
                    entered = instruction.value(frame)
                    depth += 1
                    continuation = instruction, frame, continuation, depth
                    instruction, frame = instruction.callee.entry, entered
                    continue
                if kind == RETURN:
                    result = instruction.value(frame)
                elif kind in (APPLY, TAIL_APPLY):
                    arguments = (instruction.argument(frame),)
                    function = instruction.value(frame)
                    code, captured, arguments = (function.code, function.captured, function.arguments + arguments)
                    if len(arguments) == code.arity:
                        if kind == APPLY:
                            depth += 1
                            continuation = instruction, frame, continuation, depth
                        instruction, frame = (code.entry, [self, captured, *arguments, *captured, *code.padding])
                        continue
                    result = Closure(code, captured, arguments)
                    if kind == APPLY:
                        frame[instruction.target] = result
                        instruction = instruction.next
                        continue
                elif kind == JOIN:
                    instruction = instruction.next
                    if depth <= floor:
                        return Stop.JOINED
                    continue
                elif kind == ASSIGN_LOCATED:
                    self.instruction, self.continuation = instruction, continuation
                    frame[instruction.target] = instruction.value(frame)
                    instruction = instruction.next
                    continue
                elif kind == GATES:
                    self.operations += (operations := instruction.value(frame))
                    instruction, gates = instruction.next, gates + len(operations)
                    if gates >= fuel:
                        return Stop.PAUSED
                    continue
                elif kind == COMPILE:
                    code = instruction.code
                    code.compile()
                    del frame[FIRST_ARGUMENT_SLOT + code.arity :]
                    frame += code.padding
                    instruction, self.steps = code.entry, self.steps - 1
                    continue
                elif kind == FAIL:
                    raise QLambdaError(instruction.value(frame))
                elif kind == MEASURE:
                    return Stop.MEASURING
                else:
                    self.require_room_for(instruction.value(frame), "printing")
                    return Stop.FINISHED
                assert continuation is not None
                instruction, frame, continuation, depth = continuation
                depth -= 1
                if frame[0] is not self:
                    frame = [self, *frame[1:]]
                frame[instruction.target] = result
                instruction = instruction.next
                if depth <= floor:
                    return Stop.JOINED
            return Stop.PAUSED
        except SymbolicBranch as inspection:
            self.inspected = inspection.bit
            used -= 1  # It will run again, and counts then.
            return Stop.INSPECTING
        except Allocating:
            self.stops_at_new = False
            return Stop.ALLOCATING
        except QLambdaError as failure:
            self.instruction, self.continuation = instruction, continuation
            raise at_caller(failure, self.user_span()) from None
        finally:
            self.instruction, self.frame, self.continuation = instruction, frame, continuation
            self.steps += used + gates

    def user_span(self) -> Span:
        """Return the span of the innermost instruction or call that is in the user's source and not the library's."""
        spans = (instruction.span for instruction, _ in self.callers())
        if not self.instruction.span.source.is_library:
            return self.instruction.span
        return next((span for span in spans if not span.source.is_library), self.instruction.span)

    def place(self) -> Span:
        """Return the innermost span in the user's source, or the library's own if the subject is only a call of it."""
        if not self.instruction.span.source.is_library and self.instruction.span is not NOWHERE:
            return self.instruction.span
        spans = [self.instruction.span, *(call.span for call, _ in self.callers())]
        located = [span for span in spans if span is not NOWHERE] or spans
        # The outermost call is the driver's, which has the span of the whole subject.
        return next((span for span in located[:-1] if not span.source.is_library), located[0])

    def out_of_steps(self) -> QLambdaError:
        return too_many_steps(self.limits, self.user_span())

    def endless(self) -> QLambdaError:
        message = "the run never ends, so it would pass any --max-steps"
        advice = "a recursion must reach a case that returns; `run --exact` gives the probability that it does not"
        return Endless(error("step-limit", message, self.user_span(), help=advice).diagnostics)

    def never_returns(self, may_fail: bool = False) -> bool:
        """Whether `Code.never_returns` holds of the current function, or of one of its 100 nearest callers."""
        nearest = (instruction.code for (instruction, _), _ in zip(self.callers(), range(100), strict=False))
        return any(code.never_returns(may_fail) for code in {self.instruction.code, *nearest})

    def _is_in_cycle(self) -> bool:
        """Whether a short look ahead finds the control state repeating, with no measurement that could end that."""
        lookahead, checkpoint = self.fork(), self
        try:
            for _ in range(max(self.steps // 500, 200)):
                if lookahead.run(1) is not Stop.PAUSED:
                    return False
                if lookahead.depth < checkpoint.depth:  # Inside a call, each round has a new continuation.
                    checkpoint = lookahead.fork()
                elif (
                    lookahead.instruction is checkpoint.instruction
                    and lookahead.continuation is checkpoint.continuation
                    and all(
                        alike(lookahead.frame[s], checkpoint.frame[s], _same_up_to_wires)
                        for s in checkpoint.instruction.live_slots()
                    )
                ):
                    # The quantum state need not repeat with the control state, so a later round may still fail.
                    return not can_fail(lookahead.operations[len(self.operations) :])
        except QLambdaError:
            pass  # The real run will raise this error when it gets there.
        return False


def at_caller(failure: QLambdaError, user_span: Span) -> QLambdaError:
    """Move an error to `user_span` if it has no span or is in the library. The library's span becomes a note."""
    first = failure.diagnostics[0]
    if first.span is NOWHERE:
        return type(failure)([evolve(first, span=user_span)])
    if first.span.source.is_library and user_span is not NOWHERE and not user_span.source.is_library:
        return type(failure)([evolve(first, span=user_span, notes=(Note("fails here", first.span),))])
    return failure


def _same_up_to_wires(left: Value, right: Value) -> bool:
    return type(left) is Wire or bool(left == right)


def driver(count: int, constant: Code | None, span: Span, then: Closure | None = None) -> Code:
    """Make the code that applies its first argument to the `count` others, and halts.

    If `constant` is given, the function is instead what that code returns. If `then` is given, it is applied to the
    result.
    """
    code = Code(Unit(span), count + 1)
    _, function, *arguments = fixed = [Local(0) for _ in range(count + 2)]
    drafts = []
    if constant is not None:
        function = Local(0)
        drafts.append(DraftInstruction(CALL, span, [new_frame(constant, Literal(()), [])], [function]))
        drafts[0].callee = constant
    for argument in arguments:
        result = Local(0)
        drafts.append(DraftInstruction(APPLY, span, [function, argument], [result]))
        function = result
    if then is not None:
        result = Local(0)
        drafts.append(DraftInstruction(APPLY, span, [Literal(then), function], [result]))
        function = result
    assemble(code, fixed, [*drafts, DraftInstruction(HALT, span, [function])])
    return code


_APPLY_ONCE = driver(1, None, NOWHERE)


def applying(function: Closure, argument: Value, limits: Limits) -> Machine:
    """Make a machine that will apply a closure to one argument."""
    return Machine(limits, _APPLY_ONCE.entry, [(), function, argument, *_APPLY_ONCE.padding])
