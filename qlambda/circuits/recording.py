"""Recording: symbolic execution of a program with its measured bits unknown. It gives a circuit and simulates nothing.

Both arms of a conditional on an unknown bit are recorded. A conditional that is reached again from one of its own arms,
in the same abstract state, is the header of a loop. At first only bits may differ between iterations, so a loop with a
counter is unrolled. If unrolling does not end, the recording starts again with that conditional *widened*: its ints may
differ too.
"""

from collections.abc import Container, Sequence
from enum import Enum, auto

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, error, internal
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.abstract_states import AbstractState, shared_callers
from qlambda.circuits.circuit import Circuit, Fail, renumbered, statements_in
from qlambda.circuits.loop_headers import LoopHeader
from qlambda.circuits.paths import Draft, RecordedPath, finished
from qlambda.evaluator.instructions import HALT, Instruction
from qlambda.evaluator.machine import Continuation, Endless, Machine, Stop, depth_of
from qlambda.evaluator.state_keys import StateKeys
from qlambda.evaluator.symbolic_execution import JoinPoint, OpenBranch, SymbolicExecutor, Unbounded
from qlambda.evaluator.values import Value, Wire, map_leaves, wires_in
from qlambda.quantum.marks import Detail
from qlambda.quantum.operations import Prepare
from qlambda.symbolic.bit_vectors import BitVector
from qlambda.symbolic.bits import SymBit, TooManyNodes, settled
from qlambda.symbolic.solving import is_satisfiable

_MAX_ROUNDS = 1100
_MAX_NESTED_ROUNDS = 200  # Each level of a recursion has its own callers to return through, which costs far more.
_FIRST_CHECKPOINT, _LONGEST_PERIOD = 256, 64
_MAX_WIDENED_ROUNDS = 24
_BYTES_PER_STATEMENT = 300
_NO_LOOP = "this conditional is reached again and again, never in a state that a `while` could carry"
_WHAT_A_LOOP_NEEDS = "a `while` needs a recursive call that comes last, and carries qubits, bits and bounded ints"


class Use(Enum):
    """What a circuit is recorded for."""

    SHOW = auto()  # To count or draw it. Oracles are not compiled.
    EXPORT = auto()  # Oracles are compiled.
    PROVE = auto()  # Oracles are compiled, each qubit has a wire of its own, and an error is a `Fail`.
    BOX = auto()  # To learn what a call returns. Each qubit stays on the wire with the evaluator's number.
    SAMPLE = auto()  # To draw shots from it. Oracles are not compiled.
    DECODE = auto()  # Each qubit has a wire of its own, and each operation has its place in the source.

    @property
    def detail(self) -> Detail:
        """How much a circuit for this use keeps of an OpenQASM file."""
        details = {Use.SHOW: Detail.LABELS, Use.BOX: Detail.LABELS, Use.EXPORT: Detail.WIRES, Use.DECODE: Detail.TERMS}
        return details.get(self, Detail.MEANING)


def record(machine: Machine, inputs: int, span: Span, use: Use = Use.SHOW) -> Circuit:
    """Record the circuit of a machine whose inputs are the wires 0 to `inputs - 1`.

    Its conditions are nodes of the Boolean graph, and not yet stored bits. A conditional whose unrolling does not end
    is widened once. If that does not help, the program has no circuit and an error is raised.
    """
    widened: set[Instruction] = set()
    while True:
        try:
            return Recorder(machine, inputs, span, widened, use).circuit()
        except Unbounded as obstacle:
            if obstacle.instruction in widened:
                advice = obstacle.help or _WHAT_A_LOOP_NEEDS
                # For a proof it only means that this method does not apply.
                code = "no-circuit" if use is Use.PROVE else obstacle.code
                raise error(code, obstacle.complaint, obstacle.span, help=advice) from None
            widened.add(obstacle.instruction)


class Recorder(SymbolicExecutor[RecordedPath]):
    """The symbolic executor that writes down the operations of each path, and finds the loops."""

    widened_types: Container[type] = (SymBit, BitVector, int)

    def __init__(
        self, machine: Machine, inputs: int, span: Span, widened: Container[Instruction], use: Use = Use.SHOW
    ) -> None:
        super().__init__(machine.limits, machine.limits.max_steps)
        self.root = RecordedPath(machine.fork(), inputs, reuses_wires=use not in (Use.PROVE, Use.BOX, Use.DECODE))
        self.root.machine.makes_circuit = True
        self.root.machine.compiles_oracles = use in (Use.EXPORT, Use.PROVE)
        self.root.machine.locates_operations = use is Use.DECODE
        self.root.machine.detail = use.detail
        self.root.machine.angle_errors = []
        self.inputs = inputs
        self.span = span
        self.widened = widened
        self.use = use
        self.keys = StateKeys()
        self.statements = 0
        self.qubits = inputs
        """The largest number of qubits that any path has taken as input or created."""

    def circuit(self) -> Circuit:
        """Execute every path to its end, and assemble the circuit with one result for each path that is left."""
        try:
            ends = self.ends(self.root)
        except TooManyNodes:
            raise self.too_many_nodes(self.span) from None
        results = []
        try:
            for path in ends:
                self.adopt(path.assumptions)
                results.append(_laid_out_result(path))
                _check_invariants(path, results[-1])
        finally:
            self.adopt(self.root.assumptions)
        conditions, angle_error = [path.assumptions.condition for path in ends], sum(self.root.machine.angle_errors)
        return evolve(self.partial_circuit(results), conditions=conditions, error=angle_error)

    def partial_circuit(self, results: Sequence[Value] = ()) -> Circuit:
        """The circuit of the statements recorded so far, which is also available after the recording has failed."""
        body = run(finished(self.root.block))
        width = max(
            (statement.wire + 1 for statement in statements_in(body) if isinstance(statement, Prepare)), default=0
        )
        return self._on_declared_wires(Circuit(body, max(width, self.inputs), range(self.inputs), results, self.span))

    def _on_declared_wires(self, circuit: Circuit) -> Circuit:
        """Give the wires the names and order of an OpenQASM file, if the qubits and inputs are exactly that file's."""
        if len(self.root.declarations) != 1 or self.use is Use.BOX:
            return circuit
        (((names, taken), declared),) = self.root.declarations
        if len(declared) != self.qubits or [declared[index] for index in taken] != list(circuit.inputs):
            return circuit
        if list(declared) != sorted(declared):
            index_of = {line: index for index, line in enumerate(declared)}
            results = [
                map_leaves(result, lambda leaf: Wire(index_of[leaf]) if type(leaf) is Wire else leaf)
                for result in circuit.results
            ]
            circuit = evolve(circuit, body=renumbered(circuit.body, index_of.__getitem__), results=results)
        return evolve(circuit, inputs=taken, names=names)

    def failed(self, path: RecordedPath, failure: QLambdaError) -> None:
        """Handle an error on one path.

        An infeasible path is dropped, and a proof records a run-time error as `Fail`. Every other error is raised.
        """
        cause, is_in_arm = failure.diagnostics[0], path.assumptions.length > 0
        if is_satisfiable(path.assumptions.condition, self.tick) is False:
            return
        if isinstance(failure, Endless):
            raise _endless(path)
        if self.use is Use.PROVE and cause.code in PROGRAM_ERRORS:
            # Keep the operations before the error: one of them may release a dirty ancilla, and so fail first.
            if not path.machine.open_combinators:
                path.flush()
            path.block.append(Fail(failure))
            return
        if not is_in_arm or cause.code not in PROGRAM_ERRORS:
            raise failure
        message = f"a circuit cannot fail for some outcomes of a measurement, as this may: {cause.message}"
        raise error("no-circuit", message, cause.span, notes=cause.notes) from None

    def stopped(self, path: RecordedPath, stop: Stop) -> None:
        """Move the machine's operations into the circuit, within the memory limit, and answer any measurement."""
        machine = path.machine
        self.qubits = max(self.qubits, machine.next_wire)
        if not machine.open_combinators:
            self.statements += len(machine.operations)
            if self.statements > _MAX_ROUNDS:
                purpose = f"a circuit of {self.statements:,} gates"
                machine.limits.reserve(self.statements * _BYTES_PER_STATEMENT, purpose, "make it smaller")
            path.flush()
        if stop is Stop.MEASURING:
            self._check_for_cycle(path)
            path.measure()

    def _check_for_cycle(self, path: RecordedPath) -> None:
        """Raise an error if the path keeps measuring and comes back to an earlier state, so that it never ends.

        A checkpoint is taken after 256, 4096, ... measurements, and only the next `_LONGEST_PERIOD` states are compared
        with it. That keeps the check cheap.
        """
        path.measurements += 1
        latest_checkpoint = 1 << (path.measurements.bit_length() - 1) // 4 * 4
        if latest_checkpoint >= _FIRST_CHECKPOINT and path.measurements - latest_checkpoint <= _LONGEST_PERIOD:
            key = self.keys.snapshot(path.machine).key
            if path.measurements == latest_checkpoint:
                path.checkpoint = key
            elif key == path.checkpoint:
                raise _endless(path)

    def rejoined(
        self, branch: OpenBranch[RecordedPath], paths: Sequence[RecordedPath], wires: Sequence[Sequence[int]]
    ) -> RecordedPath | None:
        """The path that continues for all the arms of a branch, or None if they cannot be merged.

        Swaps at the end of each arm bring its qubits to the wires that they have in the first arm.
        """
        first = paths[0]
        if any(path.machine.open_combinators for path in paths):
            # Gates that `adj` or `ctrl` will rewrite are not in the circuit yet, so the arms may not differ in them.
            same = (first.machine.open_combinators, first.machine.operations)
            if any((path.machine.open_combinators, path.machine.operations) != same for path in paths):
                return None
            if any(len(set(column)) > 1 for column in wires):
                return None
        else:
            for index, path in enumerate(paths):
                destinations = {column[index]: first.layout[column[0]] for column in wires}
                path.move(list(destinations), list(destinations.values()))
        joined = branch.path.fork()
        joined.block, joined.layout, joined.checkpoint = branch.path.block, first.layout, branch.path.checkpoint
        return joined

    def hole_types_at(self, instruction: Instruction) -> Container[type]:
        """The types of the values that may differ between iterations of a loop with this header."""
        return self.widened_types if instruction in self.widened else (SymBit,)

    def split(
        self, path: RecordedPath, outer: JoinPoint, enclosing: list[OpenBranch[RecordedPath]]
    ) -> Recursion[list[RecordedPath]]:
        """End the path if this branch is a back edge to an enclosing loop header, and otherwise record its arms."""
        header = LoopHeader(path, enclosing)
        if not header.is_retry and self._goes_back(header, enclosing):
            return [path]
        return (yield from self.record_branch(header, outer, enclosing))

    def record_branch(
        self, header: LoopHeader, outer: JoinPoint, enclosing: list[OpenBranch[RecordedPath]]
    ) -> Recursion[list[RecordedPath]]:
        """Record the arms of a branch.

        If it is a loop header, record them again until its variables need no widening.
        """
        machine, draft = header.path.machine, Draft()
        if machine.instruction in self.widened:
            max_rounds = _MAX_WIDENED_ROUNDS
        elif enclosing and enclosing[0].path.machine.depth == machine.depth:
            max_rounds = _MAX_ROUNDS
        else:
            max_rounds = _MAX_NESTED_ROUNDS
        if len(enclosing) >= max_rounds:
            raise Unbounded(machine, _NO_LOOP)
        header.path.block.append(draft)
        attempt = draft
        while True:
            attempt[:] = header.conditional()
            paths: list[RecordedPath] = yield self.explore(header, outer)
            if not (header.returns and self._must_widen(header)):
                attempt[:] = header.statements()
                return paths
            self.adopt(header.entry.assumptions)
            reentered = self.run_to_branch(header.reentered(self.hole_types_at(machine.instruction)))
            attempt = Draft()
            reentered.block.append(attempt)
            draft[:] = [reentered.block]
            header = LoopHeader(reentered, enclosing, header)

    def run_to_branch(self, path: RecordedPath) -> RecordedPath:
        """Run the branching instruction again after its call frame has changed, to get the bit that it now asks for."""
        self.adopt(path.assumptions)
        before = path.machine.fork()
        path.machine.path_condition = path.assumptions.condition
        if path.machine.run(1) is not Stop.INSPECTING:
            raise Unbounded(before, _NO_LOOP)
        return path

    def _state_at(self, header: LoopHeader, base: Continuation) -> AbstractState:
        """The abstract state of a header's call frames above `base`, cached in the header."""
        if id(base) not in header.states:
            self.adopt(header.path.assumptions)
            header.states[id(base)] = AbstractState(
                header.path.machine, base, self.hole_types_at(header.path.machine.instruction)
            )
        return header.states[id(base)]

    def _goes_back(self, header: LoopHeader, enclosing: Sequence[OpenBranch[RecordedPath]]) -> bool:
        """Whether the branch has the abstract state of an enclosing header. If so, mark its path as a back edge."""
        machine = header.path.machine
        # Only the outermost and innermost headers are compared. A loop with a longer period is found once widened.
        near = [*enclosing[:_LONGEST_PERIOD], *enclosing[_LONGEST_PERIOD:][-_LONGEST_PERIOD:]]
        headers = (branch for branch in near if isinstance(branch, LoopHeader) and not branch.is_retry)
        candidates = [branch for branch in headers if branch.path.machine.depth == machine.depth]
        if not candidates or machine.open_combinators:
            return False
        base = shared_callers(candidates[0].path.machine.continuation, machine.continuation)
        key = self._state_at(header, base).key
        header.path.loops_back_to = next(
            (branch for branch in candidates if self._state_at(branch, base).key == key), None
        )
        return header.path.loops_back_to is not None

    def _must_widen(self, header: LoopHeader) -> bool:
        """Widen the loop's variables to hold the values on its back edges, and return whether any changed.

        Raises `Unbounded` if the abstract state on a back edge differs from the header's.
        """
        machine = header.path.machine
        bases = [shared_callers(machine.continuation, path.machine.continuation) for path in header.returns]
        header.base = min([header.base, *bases], key=depth_of)
        for path in header.returns:
            self.adopt(path.assumptions)
            header.back_edge_states[path] = AbstractState(
                path.machine, header.base, self.hole_types_at(machine.instruction)
            )
        state = self._state_at(header, header.base)
        if any(other.key != state.key for other in header.back_edge_states.values()):
            raise Unbounded(machine, _NO_LOOP)
        self.adopt(header.path.assumptions)
        return header.widen(self.top_family_at(machine.instruction), self.tick)

    def top_family_at(self, instruction: Instruction) -> list[SymBit] | None:
        """The family for the `Top` values that replace this loop's changing numbers, or None to give them bounds."""
        return None


def _check_invariants(path: RecordedPath, result: Value) -> None:
    """Raise an internal error unless a path has ended as every path must."""
    machine, wires = path.machine, wires_in(result)
    invariants = {
        "it has reached the end of the program": machine.instruction.kind == HALT and machine.continuation is None,
        "it does not wait at the head of a loop": path.loops_back_to is None,
        "each `adj`, `ctrl` and `pow` is closed": not machine.open_combinators,
        "all its operations are in the circuit": not machine.operations,
        "the qubits that it returns are distinct": len(set(wires)) == len(wires),
    }
    for invariant, holds in invariants.items():
        if not holds:
            raise internal(f"a recorded path breaks the invariant that {invariant}")


def _endless(path: RecordedPath) -> QLambdaError:
    when = " for some outcomes of a measurement" if path.assumptions.length else ""
    return error("no-circuit", f"this never ends{when}, so its circuit is unbounded", path.machine.user_span())


def _laid_out_result(path: RecordedPath) -> Value:
    """The value that a path returns, on the circuit's wires, with the bits that its path condition fixes filled in."""

    def laid_out(leaf: Value) -> Value:
        if type(leaf) is Wire:
            return Wire(path.layout[leaf])
        return settled(leaf) if type(leaf) is SymBit else leaf

    return map_leaves(path.machine.value, laid_out)
