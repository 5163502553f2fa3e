"""The resources of a stretch of a program, and how they combine in sequence, in alternatives and in loops."""

from collections.abc import Collection, Hashable, Sequence
from enum import Enum, auto
from typing import NamedTuple

_MAX_SCHEDULED_WIRES = 64


class Kind(Enum):
    """What a counter counts."""

    GATE = auto()  # The gates of one name.
    TOTAL = auto()  # All gates, the measurements, or one of the costs.
    OWN = auto()  # The part of a total that is written in one definition.
    INCLUSIVE = auto()  # The part of a total that is reached while one definition runs.
    CALLS = auto()  # The calls of one definition.


class Counter(NamedTuple):
    """The name of one number that adds up along a run."""

    kind: Kind
    name: str
    definition: str = ""


ALL_GATES, MEASUREMENTS, QUBITS = (Counter(Kind.TOTAL, name) for name in ("gates", "measurements", "qubits"))


class Tally:
    """The resources of a stretch of a program, relative to its start.

    The depth is an upper bound. A block is scheduled as one operation on all its qubits. A new qubit may reuse any
    wire, and a conditional may read any outcome, so both wait for everything before them.
    """

    def __init__(self) -> None:
        self.counts: dict[Counter, float] = {}
        self.bounds: set[Counter] = set()
        """The counters, and perhaps `QUBITS`, that are only upper bounds."""
        self.steps = 0
        """The steps that the evaluator would take without summaries."""
        self.live = self.peak = 0
        """The qubits in use now, and the most so far, beyond those at the start."""
        self.workspace = 0
        """The most temporaries of any oracle. They have wires of their own."""
        self.uses_spare = False
        """Whether a bit is computed, which takes one more wire in an exported circuit."""
        self.depth = self.floor = 0
        """The layer in which the last operation ends, and the one before which no further operation starts."""
        self.times: dict[Hashable, int] = {}
        self.waits_for_all = False
        self.back_edges: set[Hashable] = set()
        """The keys of the calls under way that this stretch may make again."""
        self.recurring: set[Counter] = set()
        """The counters that grow on the way to a back edge."""

    @property
    def has_inexact_totals(self) -> bool:
        """Whether the number of gates or of measurements, or some cost, is only a bound."""
        return any(counter.kind is Kind.TOTAL for counter in self.bounds - {QUBITS})

    def count(self, counter: Counter, number: float = 1) -> None:
        self.counts[counter] = self.counts.get(counter, 0) + number

    def occupy(self, wires: Collection[Hashable], layers: int = 1, waits_for_all: bool = False) -> None:
        """Schedule an operation on some wires as early as possible."""
        self.waits_for_all |= waits_for_all
        if len(wires) > _MAX_SCHEDULED_WIRES:
            self.floor = self.depth = self.depth + layers
            return
        start = self.depth if waits_for_all else max([self.floor, *[self.times.get(wire, 0) for wire in wires]])
        self.times.update(dict.fromkeys(wires, start + layers))
        self.depth = max(self.depth, start + layers)

    def allocate(self, qubits: int) -> None:
        """Take more qubits into use, or fewer if the number is negative."""
        self.live += qubits
        self.peak = max(self.peak, self.live)

    def settle(self, live: int) -> None:
        """Correct `live` to the qubits that are still held. When the others were dropped is not known."""
        if live != self.live:
            self.live = live
            self.bounds.add(QUBITS)

    def extend(self, block: "Tally", wires: Collection[Hashable] | None, repeats: int = 1) -> None:
        """Append a block that acts on `wires`, or on any if that is None. If it repeats, its `live` must be 0."""
        if block.back_edges:
            self.back_edges |= block.back_edges
            self.recurring |= block.recurring | self.counts.keys()
        for counter, number in block.counts.items():
            self.count(counter, number * repeats)
        self.bounds |= block.bounds
        self.steps += block.steps * repeats
        self.peak = max(self.peak, self.live + block.peak)
        self.live += block.live
        self.workspace = max(self.workspace, block.workspace)
        self.uses_spare |= block.uses_spare
        if block.depth or block.waits_for_all:
            self.occupy(wires or (), block.depth * repeats, block.waits_for_all or wires is None)
            if wires is None:
                self.floor = self.depth


def worst_of(arms: Sequence[Tally], is_exact: bool) -> Tally:
    """The worst case of some alternatives. Unless each can happen, it is only a bound where they differ."""
    worst = Tally()
    for counter in dict.fromkeys(counter for arm in arms for counter in arm.counts):
        numbers = [arm.counts.get(counter, 0) for arm in arms]
        worst.counts[counter] = max(numbers)
        if not is_exact and min(numbers) < max(numbers):
            worst.bounds.add(counter)
    for arm in arms:
        worst.bounds |= arm.bounds
        worst.back_edges |= arm.back_edges
        worst.recurring |= arm.recurring
        worst.uses_spare |= arm.uses_spare
        worst.steps += arm.steps
    for name in ("live", "peak", "workspace", "depth"):
        setattr(worst, name, max(getattr(arm, name) for arm in arms))
    if not is_exact and len({(arm.live, arm.peak, arm.workspace, arm.uses_spare) for arm in arms}) > 1:
        worst.bounds.add(QUBITS)
    return worst
