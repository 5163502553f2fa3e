"""Abstract interpretation for `count`, which needs no circuit that runs: only one that has every gate of every run.

At a widened conditional, a number that changes becomes `Top`, and each comparison with it can go both ways. A recursion
that is not a tail call is followed until a call has the abstract state of the call around it.
"""

from collections.abc import Container
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError, is_limit
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion
from qlambda.circuits.abstract_states import AbstractState
from qlambda.circuits.circuit import Circuit
from qlambda.circuits.loop_headers import LoopHeader, is_same
from qlambda.circuits.paths import RecordedPath
from qlambda.circuits.recording import Recorder
from qlambda.evaluator.instructions import Instruction
from qlambda.evaluator.machine import Machine, Stop, depth_of
from qlambda.evaluator.state_keys import live_wires
from qlambda.evaluator.symbolic_execution import JoinPoint, OpenBranch, Unbounded
from qlambda.evaluator.values import COMPOUND, Wire, distinct_parts, map_leaves
from qlambda.symbolic.bits import SymBit, fresh_bit
from qlambda.symbolic.unknowns import SYMBOLIC_TYPES, Top

_LEVELS = 3
"""How many levels of a recursion to record. The middle one both calls and is called, so it stands for deeper ones."""


class Approximation(NamedTuple):
    """Circuits whose resources bound those of a program from above and from below."""

    over: Circuit | None
    """An over-approximation, which has all that any run does, or None if none was found."""
    under: Circuit | None = None
    """An under-approximation, which has only what some run does. It is given if `over` is missing or inexact."""
    grows: bool = False
    """Whether each level of a recursion holds qubits of its own."""


def approximate(machine: Machine, inputs: int, span: Span) -> Approximation:
    """Record a program for counting, abstracting more after each attempt that does not end.

    A conditional that stops an attempt is first widened as a loop, and then treated as a recursion. If it stops a third
    attempt, there is no over-approximation.
    """
    widened: set[Instruction] = set()
    recursive: set[Instruction] = set()
    under = None
    while True:
        recorder = _AbstractRecorder(machine, inputs, span, widened, recursive)
        try:
            over = recorder.circuit()
            return Approximation(over, under if recorder.family else None, recorder.grows)
        except Unbounded as obstacle:
            under = under or recorder.partial_circuit()
            if obstacle.instruction in recursive:
                return Approximation(None, under)
            if obstacle.instruction in widened:
                recursive.add(obstacle.instruction)
            widened.add(obstacle.instruction)


class _Level(NamedTuple):
    """A branch in one call of a recursion."""

    state: AbstractState
    generalised: dict[int, type]
    """The holes that were given an unknown value, each with the type of that value."""
    chain: tuple[LoopHeader, ...]
    """The branches of the enclosing calls that generalised the same holes, outermost first, and then this one."""


class _AbstractRecorder(Recorder):
    """A recorder that gives up exact values, so that it ends on loops and recursions that have no circuit."""

    widened_types = (*SYMBOLIC_TYPES, int, float)

    def __init__(
        self,
        machine: Machine,
        inputs: int,
        span: Span,
        widened: Container[Instruction],
        recursive: Container[Instruction],
    ) -> None:
        super().__init__(machine, inputs, span, widened)
        self.family: list[SymBit] = []
        self.grows = False
        self.recursive = recursive
        self.levels: dict[OpenBranch[RecordedPath], _Level] = {}
        self.recursive_calls: dict[int, Machine] = {}
        """The calls of a recursion, by the `id` of their continuation. Their results are made unknown."""

    def top_family_at(self, instruction: Instruction) -> list[SymBit] | None:
        return self.family if instruction in self.widened else None

    def failed(self, path: RecordedPath, failure: QLambdaError) -> None:
        """Drop a failing path if a `Top` may have led to it, since the program may never take it.

        That loses nothing, as a run that fails applies no more gates. An exceeded limit is still reported.
        """
        if not (self.family and path.assumptions.length) or is_limit(failure.diagnostics[0]):
            super().failed(path, failure)

    def advance(self, path: RecordedPath, goal: JoinPoint) -> Stop:
        """Run the path, and when a recursive call returns, replace the bits and numbers in its result by `Top`."""
        machine, link, depth = path.machine, path.machine.continuation, path.machine.depth
        stop = super().advance(
            path, JoinPoint(depth - 1, None) if self.recursive_calls and depth - 1 > goal.depth else goal
        )
        if link is not None and id(link) in self.recursive_calls and machine.depth < depth:
            call, _, _, _ = link
            value = machine.frame[call.target]
            if any(part is None or type(part) in COMPOUND - {tuple} for part in distinct_parts(value)):
                raise Unbounded(self.recursive_calls[id(link)], "the form of what this recursion returns may change")
            machine.frame[call.target] = map_leaves(
                value, lambda leaf: leaf if type(leaf) is Wire else Top(self.family)
            )
        return stop

    def record_branch(
        self, header: LoopHeader, outer: JoinPoint, enclosing: list[OpenBranch[RecordedPath]]
    ) -> Recursion[list[RecordedPath]]:
        """Record a branch. In a recursion, first generalise the values that differ from the enclosing call's.

        The path is dropped once `_LEVELS` enclosing calls have had the same generalised state.
        """
        path = header.path
        if path.machine.instruction in self.recursive and not (header.is_retry or path.machine.open_combinators):
            state, generalised, chain = self._generalised(path, enclosing)
            if generalised:
                path.machine = state.fill(lambda hole: self._unknown(generalised.get(hole)))
                header = LoopHeader(self.run_to_branch(path), enclosing)
            if len(chain) == _LEVELS:
                chain[0].is_recursive = True
                self.grows |= len(live_wires(path.machine)) > len(live_wires(chain[-1].path.machine))
                return []
            self.recursive_calls[id(path.machine.continuation)] = path.machine
            self.levels[header] = _Level(
                AbstractState(path.machine, path.machine.continuation, self.widened_types),
                generalised,
                (*chain, header),
            )
        return (yield from super().record_branch(header, outer, enclosing))

    def _unknown(self, kind: type | None) -> SymBit | Top | None:
        """A new unknown for a generalised hole of this type, or None for a hole that keeps its value."""
        if kind is None:
            return None
        return fresh_bit() if kind is SymBit else Top(self.family)

    def _generalised(self, path: RecordedPath, enclosing: list[OpenBranch[RecordedPath]]) -> _Level:
        """Compare a call with the recursive call around it, to find which holes must be generalised."""
        machine = path.machine
        self.adopt(path.assumptions)
        state = AbstractState(machine, machine.continuation, self.widened_types)
        earlier = next((self.levels[branch] for branch in reversed(enclosing) if branch in self.levels), None)
        if earlier is None or earlier.state.key != state.key:
            return _Level(state, {}, ())
        link, outer = machine.continuation, earlier.state.machine
        while link is not None and depth_of(link) > outer.depth:
            _, _, link, _ = link
        if machine.depth <= outer.depth or link is not outer.continuation:
            return _Level(state, {}, ())
        generalised: dict[int, type] = {
            hole: SymBit if type(old) is type(new) is SymBit else Top
            for hole, (old, new) in enumerate(zip(earlier.state.holes, state.holes, strict=True))
            if hole in earlier.generalised or not is_same(old, new)
        }
        return _Level(state, generalised, earlier.chain if generalised == earlier.generalised else ())
