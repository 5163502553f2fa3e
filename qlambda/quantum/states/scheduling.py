"""An order for gates that means the same, and does more of them while the factors are still narrow."""

from collections.abc import Iterator, Mapping, Sequence

from qlambda.quantum.operations import Operation, Unitary, wires_of
from qlambda.quantum.states.factors import Dense, Factor

_WIDTHS = range(18, 33)
_MARGIN = 3
"""On a factor that is this many qubits short of the whole, a gate costs next to nothing."""


def narrow_first(operations: Sequence[Operation], factors: Mapping[int, Factor]) -> Iterator[Operation]:
    """Put off the gate that entangles nearly all, and what depends on it. `factors` follows what is yielded."""
    remaining = iter(operations)
    for operation in remaining:
        if len(factors) not in _WIDTHS or not _fills_the_memory(operation, factors):
            yield operation
            continue
        later, blocked = [operation], set(wires_of(operation))
        for other in remaining:
            if blocked.isdisjoint(wires_of(other)) and isinstance(other, Unitary) and not _joins_most(other, factors):
                yield other
                continue
            later.append(other)
            blocked.update(wires_of(other))
            if len(blocked) == len(factors) or not isinstance(other, Unitary):
                break
        yield from later


def _joins_most(gate: Unitary, factors: Mapping[int, Factor]) -> bool:
    parts = {factors[wire] for wire in wires_of(gate)}
    return len(parts) > 1 and sum([len(part.wires) for part in parts]) > len(factors) - _MARGIN


def _fills_the_memory(operation: Operation, factors: Mapping[int, Factor]) -> bool:
    """A state with many zeros keeps its order, since another might lose them."""
    if not isinstance(operation, Unitary) or not _joins_most(operation, factors):
        return False
    parts = [factors[wire] for wire in wires_of(operation)]
    return all(isinstance(part, Dense) and 2 * part.count > len(part.amplitudes) for part in parts)
