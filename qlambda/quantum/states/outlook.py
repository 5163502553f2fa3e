"""A look ahead at the operations that a memory is about to apply, to tell what will become of a factor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qlambda.quantum.operations import Marker, Operation, Oracle, Release, Unitary, wires_of
from qlambda.quantum.states.factors import Factor
from qlambda.quantum.states.mps.ordering import Ordering, ordering_for
from qlambda.quantum.states.sparse import is_branching


class Forecast(NamedTuple):
    """An estimate of a factor at the end of the operations. It only ever chooses a kind."""

    width: int
    support_bits: int
    """The binary logarithm of the number of its nonzero amplitudes."""


class Outlook:
    """Forecasts for one list of operations, which are made when the first is asked for."""

    __slots__ = ("_forecasts", "_ordering", "factors", "failed_at", "operations")

    def __init__(self, operations: Sequence[Operation], factors: Mapping[int, Factor]) -> None:
        self.operations = operations
        self.factors = factors
        self.failed_at = 0
        """The size in bytes of the last state that was too entangled for a matrix-product state."""
        self._forecasts: dict[int, Forecast] | None = None
        self._ordering: Ordering | None = None

    def forecast(self, wire: int) -> Forecast:
        if self._forecasts is None:
            self._forecasts = self._all_forecasts()
        return self._forecasts[wire]

    def ordering(self) -> Ordering:
        """The order for the wires of matrix-product states, from the operations and the factors as they are now."""
        if self._ordering is None:
            factors = dict.fromkeys(self.factors.values())
            interactions = [factor.wires for factor in factors]
            interactions += [wires_of(each) for each in self.operations if not isinstance(each, Marker)]
            self._ordering = ordering_for(interactions, [factor.wires for factor in factors if factor.is_local])
        return self._ordering

    def _all_forecasts(self) -> dict[int, Forecast]:
        """Group the wires that will have interacted. Each that some gate puts in superposition doubles the support."""
        factors = dict.fromkeys(self.factors.values())
        group_of = {wire: group for factor in factors for group in [list(factor.wires)] for wire in group}
        superposed, released = set[int](), set[int]()
        for operation in self.operations:
            if isinstance(operation, Release):
                released.add(operation.wire)
            elif isinstance(operation, Unitary | Oracle):
                _unite(group_of, wires_of(operation))
                if is_branching(operation):
                    superposed.update(operation.targets)
        for factor in factors:
            bits = len(factor.wires) if factor.queue else (factor.count - 1).bit_length()
            missing = bits - len(superposed.intersection(factor.wires))
            superposed.update([wire for wire in factor.wires if wire not in superposed][: max(missing, 0)])
        forecasts: dict[int, Forecast] = {}
        for wire, group in group_of.items():
            if wire not in forecasts:
                kept = set(group) - released
                forecasts.update(dict.fromkeys(group, Forecast(len(kept), len(kept & superposed))))
        return forecasts


def _unite(group_of: dict[int, list[int]], wires: Sequence[int]) -> None:
    """Put these wires in one group, by moving the members of the smaller groups."""
    for wire in wires:
        first, other = group_of.setdefault(wires[0], [wires[0]]), group_of.setdefault(wire, [wire])
        if first is not other:
            smaller, larger = sorted((first, other), key=len)
            larger += smaller
            group_of.update(dict.fromkeys(smaller, larger))
