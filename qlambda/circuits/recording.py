"""Running a program with its measured bits unknown, which gives a circuit and simulates nothing.

At a test on an unknown bit both arms are recorded. They rejoin at the first place where their values agree in
kind: the end of the test, or else the return of some enclosing call. A test that comes back to itself in the
same control state is a loop.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion, run
from qlambda.circuits.paths import Block, Path, merged
from qlambda.circuits.statements import (
    Abandoned,
    Assign,
    Bit,
    Circuit,
    End,
    Measure,
    Otherwise,
    Statement,
    When,
    While,
    tidied,
)
from qlambda.evaluator.instructions import BRANCH, HALT, Instruction
from qlambda.evaluator.keys import Keys, Snapshot
from qlambda.evaluator.machine import Machine, Stop
from qlambda.evaluator.symbolic import Unknown, assuming
from qlambda.evaluator.values import Value, Wire, leaves, map_leaves
from qlambda.quantum.operations import Prepare

_MAX_ROUNDS = 1100
_MAX_NESTED_ROUNDS = 200  # Each has callers of its own to return through, which costs far more.
_MAX_OPEN_PATHS = 4096
_MAX_REPEATS = 10_000
_LONGEST_PERIOD = 64


class _Goal(NamedTuple):
    """Where arms might rejoin. One without an instruction is the end of the program."""

    depth: int
    instruction: Instruction | None
    is_next: bool = False
    """The evaluator does not stop there by itself, so it is stepped."""

    def is_reached(self, machine: Machine) -> bool:
        return machine.depth == self.depth and machine.instruction is self.instruction


_END = _Goal(-1, None)


class _Test:
    """A test whose arms are being recorded."""

    def __init__(self, path: Path, bit: Bit) -> None:
        self.path = path
        self.bit = bit
        self.depth = path.machine.depth
        self.again = Unknown(-1)
        self.snapshot: Snapshot | None = None
        self.returns: list[tuple[Path, Snapshot]] = []


def _endless(path: Path) -> QLambdaError:
    when = " for some outcomes of a measurement" * bool(path.assumed)
    return error("no-circuit", f"this never ends{when}, so its circuit is unbounded", path.machine.place())


class _CircleWatch:
    """Finds a path that measures round and round without a way out. It looks ever more seldom, so it is cheap."""

    def __init__(self, snapshot: Callable[[Path], Snapshot]) -> None:
        self.snapshot = snapshot
        self.measurements = 0
        self.next_mark = 4 * _LONGEST_PERIOD
        self.mark: object = None

    def look(self, path: Path) -> None:
        self.measurements += 1
        if self.measurements == self.next_mark:
            self.mark = self.snapshot(path).key
        elif self.measurements > self.next_mark:
            if self.snapshot(path).key == self.mark:
                raise _endless(path)
            if self.measurements == self.next_mark + _LONGEST_PERIOD:
                self.next_mark *= 8


def record(machine: Machine, inputs: int, span: Span) -> Circuit:
    """The circuit of a machine that starts with the wires 0 to `inputs - 1`."""
    machine.deferred = {}
    recorder, root = _Recorder(), Path(machine, [], {wire: wire for wire in range(inputs)}, {})
    ends = [path for path in run(recorder.run_to(root, _END)) if path.loops_to is None]
    results = [_on_lines(path) for path in ends]
    wanted = [leaf for leaf in leaves(*results) if type(leaf) is Unknown]
    statements = tidied(list(_flattened(root.block)), wanted)
    lines = max((statement.wire + 1 for statement in statements if isinstance(statement, Prepare)), default=0)
    return Circuit(statements, max(lines, inputs), inputs, results, span, recorder.abandoned)


def _on_lines(path: Path) -> Value:
    return map_leaves(
        path.machine.value, lambda leaf: Wire(path.lines[leaf]) if type(leaf) is Wire else path.concrete(leaf)
    )


def _flattened(root: Block) -> Iterator[Statement]:
    pending = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item[::-1]
        else:
            yield item


class _Recorder:
    def __init__(self) -> None:
        self.keys = Keys()
        self.open_tests: dict[Instruction, list[_Test]] = {}
        self.open_paths = 1
        self.repeats: dict[Instruction, int] = {}
        """For each open test, how often it has been met again inside its own arms."""
        self.abandoned: Abandoned | None = None

    def run_to(self, path: Path, goal: _Goal) -> Recursion[list[Path]]:
        """The paths that `path` has become at the goal: one, unless some arms could not rejoin."""
        watch = _CircleWatch(self.snapshot)
        while path.loops_to is None and not goal.is_reached(path.machine):
            stop = self.step(path, goal)
            if stop is Stop.FINISHED:
                break
            if stop is Stop.MEASURING:
                watch.look(path)
                path.measure()
            elif stop is Stop.INSPECTING:
                paths: list[Path] = yield self.test(path, goal)
                if len(paths) != 1:
                    return paths
                (path,) = paths
        return [path]

    def step(self, path: Path, goal: _Goal) -> Stop:
        machine = path.machine
        machine.floor = goal.depth
        try:
            with assuming(path.assumed):
                stop = machine.run(1) if goal.is_next and machine.depth == goal.depth else machine.advance()
        except QLambdaError as failure:
            cause = failure.diagnostics[0]
            if not path.assumed or cause.code.endswith("-limit"):
                raise
            message = f"a circuit cannot fail for some outcomes of a measurement, as this does: {cause.message}"
            raise error("no-circuit", message, cause.span, notes=cause.notes) from None
        if stop is Stop.DIVERGES:
            raise _endless(path)
        if not machine.recordings:
            path.flush()
        return stop

    def test(self, path: Path, outer: _Goal) -> Recursion[list[Path]]:
        machine = path.machine
        assert machine.inspected is not None
        enclosing = self.open_tests.setdefault(machine.instruction, [])
        if self.goes_back(path, enclosing):
            return [path]
        most = _MAX_ROUNDS if enclosing and enclosing[0].depth == machine.depth else _MAX_NESTED_ROUNDS
        if len(enclosing) >= (2 if self.abandoned else most):
            self.abandoned, path.loops_to = self.abandoned or Abandoned(machine.place(), most), self
            return [path]
        self.open_paths += 1
        if self.open_paths > _MAX_OPEN_PATHS:
            message = (
                f"the arms of this test do not rejoin, and the circuit would have more than {_MAX_OPEN_PATHS:,} cases"
            )
            help = "let the arms give bits and qubits, and not different functions, lists or sums"
            raise error("no-circuit", message, machine.place(), help=help)
        repeats = self.repeats[machine.instruction] = self.repeats[machine.instruction] + 1 if enclosing else 0
        if repeats > _MAX_REPEATS:
            message = f"this test on measured bits splits the circuit into more than {_MAX_REPEATS:,} cases"
            help = "return the bits and compute this from them afterwards"
            raise error("no-circuit", message, machine.place(), help=help)
        test = _Test(path, machine.inspected)
        arms = [path.arm(test.bit, value) for value in (1, 0)]
        blocks, place = [arm.block for arm in arms], Block()
        path.block.append(place)
        place += When(test.bit, 1), blocks[0], Otherwise(), blocks[1], End()
        enclosing.append(test)
        paths = arms
        for goal in _goals(machine, outer):
            reached: list[Path] = []
            for arm in paths:
                reached += yield self.run_to(arm, goal)
            paths = [arm for arm in reached if arm.loops_to is not test]
            if not paths or any(arm.loops_to is not None for arm in paths):
                continue
            is_plain = not test.returns and [arm.assumed.get(test.bit) for arm in paths] == [1, 0]
            joined = merged(paths, path, test.bit if is_plain else None)
            if joined is not None:
                self.open_paths -= len(paths) - 1
                paths = [joined]
                break
        enclosing.pop()
        if test.returns:
            self.open_paths -= len(test.returns)
            place[:] = _loop(test, blocks, {arm.assumed[test.bit] for arm in reached if arm.loops_to is not test})
        return paths

    def snapshot(self, path: Path) -> Snapshot:
        with assuming(path.assumed):
            return self.keys.snapshot(path.machine)

    def goes_back(self, path: Path, enclosing: list[_Test]) -> bool:
        depth = path.machine.depth
        candidates = [test for test in enclosing if test.depth == depth]
        if not candidates or path.machine.recordings:
            return False
        snapshot = self.snapshot(path)
        for test in candidates:
            test.snapshot = test.snapshot or self.snapshot(test.path)
            if test.snapshot.key == snapshot.key:
                test.returns.append((path, snapshot))
                path.loops_to = test
                return True
        return False


def _goals(machine: Machine, outer: _Goal) -> Iterator[_Goal]:
    """The places to try, from the nearest up to `outer`."""
    instruction = machine.instruction
    if instruction.kind == BRANCH and instruction.join is not None:
        yield _Goal(machine.depth, instruction.join.next)
    elif instruction.kind != BRANCH and instruction.kind != HALT and instruction.successors():
        yield _Goal(machine.depth, instruction.next, is_next=True)
    for depth, (call, _) in zip(range(machine.depth - 1, outer.depth, -1), machine.callers(), strict=False):
        yield _Goal(depth, call.next)
    yield outer


def _loop(test: _Test, blocks: list[Block], leaving: set[int]) -> Block:
    """The statements of a test that some paths went back to. `leaving` are its values on which others left."""
    head = test.snapshot
    assert head is not None
    looping = {path.assumed[test.bit] for path, _ in test.returns}
    is_simple = len(looping) == 1 and looping.isdisjoint(leaving)
    for path, snapshot in test.returns:
        path.move(snapshot.wires, [test.path.lines[wire] for wire in head.wires])
        sources = list(snapshot.unknowns)
        # The arm knows the tested bit, so its next value can be measured straight into its place.
        index = head.unknowns.index(test.bit)
        for position, statement in enumerate(path.block):
            is_source = isinstance(statement, Measure) and statement.bit is sources[index]
            if is_source and not any(isinstance(later, list | When | Assign) for later in path.block[position:]):
                path.block[position], sources[index] = Measure(statement.line, test.bit), test.bit
        path.assign(head.unknowns, sources)
        path.block += [] if is_simple else [Assign(test.again, 1)]
    if is_simple:
        (value,) = looping
        return [While(test.bit, value), blocks[1 - value], End(), blocks[value]]
    choice = [When(test.bit, 1), blocks[0], Otherwise(), blocks[1], End()]
    return [Assign(test.again, 1), While(test.again, 1), Assign(test.again, 0), choice, End()]
