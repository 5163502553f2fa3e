"""What `dump` shows in one run. It looks at a copy of the memory, so that it changes no outcome."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeAlias

from attrs import evolve, frozen

from qlambda.base.diagnostics import QLambdaError
from qlambda.quantum.marks import DumpMark
from qlambda.quantum.operations import Marker, Operation
from qlambda.quantum.states.capacity import NARROW
from qlambda.quantum.states.memory import Memory
from qlambda.quantum.states.merging import compress
from qlambda.quantum.states.reduced import BlochVector, ReducedState, reduced_state
from qlambda.simulation.stages import stages


@frozen(eq=False, repr=False)
class Dump:
    """A value at the moment when `dump` returned it, in its printed form and with the state of its qubits."""

    label: str
    value: str
    state: ReducedState | None
    """None if finding the state would exceed the memory limit."""

    @property
    def bloch(self) -> list[BlochVector] | None:
        """The Bloch vector of each qubit in the value, from left to right."""
        return None if self.state is None else self.state.bloch

    @property
    def entropy(self) -> float | None:
        """The entropy of entanglement between the value's qubits and all others, in bits."""
        return None if self.state is None else self.state.entropy

    def without_wide_state(self) -> "Dump":
        """Return the dump without its ket if that is wide, so that keeping many dumps takes little memory."""
        if self.state is None or len(self.state.bloch) <= NARROW:
            return self
        return evolve(self, state=self.state._replace(ket=None))

    def __repr__(self) -> str:
        return f"Dump(label={self.label!r}, value={self.value!r}, bloch={self.bloch}, entropy={self.entropy})"


DumpListener: TypeAlias = Callable[[Dump], object]


def dumps_in(operations: Sequence[Operation], memory: Memory, live: Collection[int]) -> Iterator[Dump]:
    """Yield a dump for each marker among some operations, which are about to be applied to `memory`.

    `live` are the wires that matter after the operations.
    """
    marks = [operation.mark for operation in operations if isinstance(operation, Marker)]
    states = _states_at_markers(operations, memory.copy(), live)
    for mark in marks:
        assert isinstance(mark, DumpMark)
        yield Dump(mark.label, mark.value, next(states, None))


def _states_at_markers(
    operations: Sequence[Operation], memory: Memory, live: Collection[int]
) -> Iterator[ReducedState | None]:
    """Apply operations to a memory, and yield the state of each marker's wires. Stop if the memory runs out.

    Dropped wires are traced out, where the run itself may measure them, since a draw here would not be the run's.
    """
    try:
        for group, dead in stages(operations, memory.factors, live):
            if memory.spreads_dropped_wires(operation for operation in group if not isinstance(operation, Marker)):
                compress(memory)
            start = 0
            for index, operation in enumerate(group):
                if isinstance(operation, Marker):
                    memory.apply(group[start:index])
                    start = index + 1
                    yield _state_within_limits(memory, operation.wires)
            memory.apply(group[start:])
            memory.drop(dead)
    except QLambdaError as failure:
        _raise_unless_out_of_memory(failure)


def _state_within_limits(memory: Memory, wires: Sequence[int]) -> ReducedState | None:
    try:
        return reduced_state(memory, wires)
    except QLambdaError as failure:
        _raise_unless_out_of_memory(failure)
    return None


def _raise_unless_out_of_memory(failure: QLambdaError) -> None:
    if failure.diagnostics[0].code != "memory-limit":
        raise failure
