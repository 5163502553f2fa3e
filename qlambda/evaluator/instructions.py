"""The code that the fast evaluator runs, and how a draft of it gets its slots.

A function is a graph of instructions over one frame, a Python list:

    [machine, captured tuple, *arguments, *captured values, *locals]

Jumps only go forward, because a loop is a call. An expression that calls nothing is a Python closure over the
frame. No text of a program is ever turned into Python source.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, TypeAlias

from qlambda.base.source import NOWHERE, Span
from qlambda.syntax.terms import Term

Frame: TypeAlias = list[Any]
Getter: TypeAlias = Callable[[Frame], Any]

(
    BRANCH,  # Go to `next` if `value` is true, and else to `other`. The two meet again at `join`.
    TAIL_CALL,  # Enter `callee` with the frame that `value` builds.
    ASSIGN,  # Store `value` in the slot `target`.
    GATE,  # List the operation `value`. Its qubits stay in their slots.
    GATES,  # List the operations `value`, each of which counts as a step.
    UNPACK,  # Store the two halves of `value` in the slots `target` and `second`.
    RETURN,  # Give `value` to the caller.
    CALL,  # As TAIL_CALL, but come back with a result for `target`.
    APPLY,  # Give the closure `value` one more `argument`.
    TAIL_APPLY,  # As APPLY, and return the result.
    JOIN,  # The arms of a conditional meet here, so the symbolic executor can stop to merge them.
    ASSIGN_LOCATED,  # As ASSIGN, but first update the machine, so that `value` may ask for `user_span`.
    MEASURE,  # Stop to measure the qubits in `value`. `argument` names the bit if it is in place, or is None.
    FAIL,  # Raise the diagnostics in `value`.
    COMPILE,  # Compile the function and enter it. This is its entry until it is first called.
    HALT,  # End the run with `value`.
    JUMP,  # Go to `goto`. Only drafts have it.
    LABEL,  # Do nothing, as the target of a jump. Only drafts have it.
) = range(18)

CAPTURED_SLOT, FIRST_ARGUMENT_SLOT = 1, 2

_MAY_FAIL = frozenset({FAIL, APPLY, TAIL_APPLY})  # What a closure does is not known.
_slot_of = attrgetter("slot")


class Instruction:
    """One node of a function's control-flow graph. Its `kind` says which of the other attributes it has.

    `value` and `argument` compute its operands from the frame, and `reads` lists the slots that they read. `target` and
    `second` are the slots that it writes, or 0 for none.
    """

    __slots__ = (
        *("argument", "callee", "can_fail", "code", "join", "kind", "live", "next"),
        *("other", "reads", "second", "span", "target", "value"),
    )
    value: Getter
    argument: Getter
    next: "Instruction"
    other: "Instruction"
    callee: "Code"
    live: int
    """A bit for each slot that may still be read, once `Code.analyse` has run."""

    def __init__(self, kind: int, code: "Code", span: Span) -> None:
        self.kind = kind
        self.code = code
        self.span = span
        self.target = self.second = 0
        self.can_fail = kind in _MAY_FAIL
        self.reads: Sequence[int] = ()
        self.join: Instruction | None = None

    def successors(self) -> tuple["Instruction", ...]:
        if self.kind in (TAIL_CALL, RETURN, TAIL_APPLY, FAIL, COMPILE, HALT):
            return ()
        return (self.next, self.other) if self.kind == BRANCH else (self.next,)

    def live_slots(self, after_call: bool = False) -> list[int]:
        """List the slots that are live on entry, or with `after_call`, while this instruction's call is under way."""
        self.code.analyse()
        mask = self.next.live & ~(1 << self.target) if after_call else self.live
        return [slot for slot, digit in enumerate(bin(mask)[:1:-1]) if digit == "1"]


class Code:
    """A compiled function of `arity` curried arguments."""

    def __init__(self, term: Term, arity: int) -> None:
        self.term = term
        """A term that means the same as the function. `captures` names its free variables."""
        self.arity = arity
        self.captures: Sequence[Local] = ()
        self.padding: tuple[None, ...] = ()
        """The initial contents of the slots for locals, which a caller appends to the frame."""
        self.instructions: list[Instruction] = []
        self.oracles: dict[tuple[object, ...], Any] = {}
        """The circuits and tables that `oracle` has made of it, keyed by shape and by the closure's contents."""
        self.compile: Callable[[], None] = lambda: None
        self.entry = Instruction(COMPILE, self, term.span)
        self.entry.live = 2 ** (FIRST_ARGUMENT_SLOT + arity) - 2**FIRST_ARGUMENT_SLOT
        self._analysed: list[Instruction] | None = None
        self._endless: dict[tuple[Instruction, bool], bool] = {}

    def analyse(self) -> None:
        """Run the liveness analysis, once. A run that never compares or inspects its states does not pay for it."""
        if self._analysed is self.instructions:
            return
        for instruction in reversed(self.instructions):
            live = 0
            for successor in instruction.successors():
                live |= successor.live
            live &= ~(1 << instruction.target | 1 << instruction.second)
            for slot in instruction.reads:
                live |= 1 << slot
            instruction.live = live
        self._analysed = self.instructions

    def _before_recursion(self) -> list[Instruction]:
        """List the instructions that can run before any recursive call of the function has returned."""
        reached = {self.entry}
        for instruction in self.instructions:
            if instruction in reached and not (instruction.kind in (CALL, TAIL_CALL) and instruction.callee is self):
                reached.update(instruction.successors())
        return list(reached)

    def never_returns(self, may_fail: bool) -> bool:
        """Whether the code alone shows that the function never returns, since every path recurses or fails.

        Unless `may_fail` is set, it must also be impossible for a run-time error to end it.
        """
        key = self.entry, may_fail  # The entry changes when the function is compiled.
        if key not in self._endless:
            self._endless[key] = self._has_no_way_out(may_fail)
        return self._endless[key]

    def _has_no_way_out(self, may_fail: bool) -> bool:
        """Compute `never_returns`: look for an exit before the recursion, and then for anything that can fail."""
        pending = self._before_recursion()
        for instruction in pending:
            is_self_call = instruction.kind == TAIL_CALL and instruction.callee is self
            if not (instruction.successors() or is_self_call or instruction.kind == FAIL):
                return False
        seen = {self}
        while pending and not may_fail:
            instruction = pending.pop()
            if instruction.can_fail:
                return False
            if instruction.kind in (CALL, TAIL_CALL) and instruction.callee not in seen:
                seen.add(instruction.callee)
                instruction.callee.compile()
                pending += instruction.callee.instructions
        return True


class Local:
    """A variable of a draft, which later gets a slot. `depth` is the nesting depth of the function that owns it.

    The variable that holds the captured tuple of a `let rec` group also has that group's `functions`, by name.
    """

    __slots__ = ("depth", "functions", "last_use", "name", "slot")

    def __init__(self, depth: int) -> None:
        self.depth = depth
        self.name = ""
        self.functions: dict[str, Code] | None = None
        self.slot = self.last_use = 0


class Expression:
    """A tree of computation within one instruction. `build` makes its getter from the getters of its operands."""

    __slots__ = ("build", "can_fail", "height", "operands")

    def __init__(self, build: Callable[..., Getter], *operands: "Operand", can_fail: bool = False) -> None:
        self.build = build
        self.operands = operands
        self.height = 0
        self.can_fail = can_fail
        for operand in operands:
            if isinstance(operand, Expression):
                self.height = max(self.height, operand.height + 1)
                self.can_fail |= operand.can_fail


class Literal(Expression):
    """A value that is known at compile time. Most are folded and never need a getter, so it has no `build`."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value
        self.operands, self.height, self.can_fail = (), 0, False


Operand: TypeAlias = Local | Expression


class DraftInstruction:
    """An instruction whose variables have no slots yet."""

    __slots__ = ("callee", "goto", "join", "kind", "operands", "span", "targets")

    def __init__(
        self, kind: int, span: Span = NOWHERE, operands: Sequence[Operand] = (), targets: Sequence[Local] = ()
    ) -> None:
        self.kind = kind
        self.span = span
        self.operands = operands
        self.targets = targets
        self.callee: Code | None = None
        self.goto: DraftInstruction | None = None
        self.join: DraftInstruction | None = None


def _locals_in(operands: Sequence[Operand]) -> list[Local]:
    variables, pending = [], list(operands)
    while pending:
        operand = pending.pop()
        if isinstance(operand, Local):
            variables.append(operand)
        else:
            pending += operand.operands
    return variables


def _getter(operand: Operand) -> Getter:
    """Turn an operand into a function of the frame, once its variables have slots."""
    # The compiler keeps expressions shallow, so this recursion and the getters' own are bounded.
    if isinstance(operand, Local):
        return itemgetter(operand.slot)
    if isinstance(operand, Literal):
        value = operand.value
        return lambda frame: value
    return operand.build(*map(_getter, operand.operands))


def _no_argument(frame: Frame) -> None:
    return None


def assemble(code: Code, fixed: Sequence[Local], drafts: Sequence[DraftInstruction]) -> None:
    """Fill in `code` from drafts: allocate slots, resolve jumps and labels, and build the getters.

    `fixed` lists the variables that the caller puts in the frame, from slot 1 on.
    """
    reads = [_locals_in(draft.operands) for draft in drafts]
    size = _allocate_slots(fixed, drafts, reads)
    assembled: dict[DraftInstruction | None, Instruction] = {}
    following = None
    instructions = []
    for draft, read in zip(reversed(drafts), reversed(reads), strict=True):
        if draft.kind == JUMP:
            following = assembled[draft.goto]
        elif draft.kind != LABEL:
            instruction = Instruction(draft.kind, code, draft.span)
            instruction.reads = tuple(map(_slot_of, read))
            for operand in draft.operands:
                if isinstance(operand, Expression) and operand.can_fail:
                    instruction.can_fail = True
            if following is not None:
                instruction.next = following
            if draft.operands:
                instruction.value = _getter(draft.operands[0])
            if draft.kind in (APPLY, TAIL_APPLY, MEASURE):
                instruction.argument = _getter(draft.operands[1]) if len(draft.operands) > 1 else _no_argument
            if draft.targets:
                instruction.target, instruction.second = draft.targets[0].slot, draft.targets[-1].slot
            if draft.callee is not None:
                instruction.callee = draft.callee
            if draft.goto is not None:
                instruction.other, instruction.join = assembled[draft.goto], assembled.get(draft.join)
            instructions.append(following := instruction)
        if following is not None:
            assembled[draft] = following
    code.instructions = instructions[::-1]
    code.padding = (None,) * (size - 1 - len(fixed))
    code.entry = assembled[drafts[0]]  # Set last, so that after an interrupt the function is compiled again.


def _allocate_slots(fixed: Sequence[Local], drafts: Sequence[DraftInstruction], reads: Sequence[list[Local]]) -> int:
    """Give each variable a slot by linear scan, and return the size of the frame.

    A slot is free again after its variable's last mention, so a long chain of `let` has a small frame.
    """
    for index, (draft, read) in enumerate(zip(drafts, reads, strict=True)):
        for local in (*read, *draft.targets):
            local.last_use = index
    for slot, local in enumerate(fixed, CAPTURED_SLOT):
        local.slot, local.last_use = slot, -1
    size = len(fixed) + 1
    free: list[int] = []
    for index, (draft, read) in enumerate(zip(drafts, reads, strict=True)):
        for local in draft.targets:
            if local.slot:
                continue
            if free:
                local.slot = free.pop()
            else:
                local.slot = size
                size += 1
        for local in (*read, *draft.targets):
            if local.last_use == index:
                local.last_use = -1
                free.append(local.slot)
    return size
