"""Changing the basis of the detectors, so that each error flips at most two of them, as matching requires.

In such a basis the detectors are the vertices of a graph, and the errors are its edges. Any other detector is a sum of
vertices, and the errors that flip it are a cut. So the search is for small cuts. It is a heuristic, and may fail.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from random import Random

from qlambda.base.bit_masks import ones

_MAX_FRUITLESS_ROUNDS = 16
_RECENT_DETECTORS = 8


def with_short_spans(detectors: Iterable[int]) -> list[int]:
    """Make the first measurements of the detectors all differ, as their last ones do. Their spans are then minimal."""
    starting_at: dict[int, int] = {}
    for detector in detectors:
        while (first := (detector & -detector).bit_length()) in starting_at:
            detector ^= starting_at[first]
        starting_at[first] = detector
    return list(starting_at.values())


def with_differences(detectors: Sequence[int], faults: Sequence[int]) -> list[int]:
    """Add to each detector a recent one with the same first fault, if fewer faults then flip it.

    `faults` has the vector of the faults that flip each. A check that is constant in every round is flipped by faults
    in all earlier rounds. This compares it with the round before, which `descend` would take cubic time to find.
    """
    recent: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_RECENT_DETECTORS))
    lighter = []
    for index, (detector, flips) in enumerate(zip(detectors, faults, strict=True)):
        earlier = recent[(flips & -flips).bit_length()]
        sums = [(flips, detector), *((flips ^ faults[other], detector ^ detectors[other]) for other in earlier)]
        lighter.append(min(sums, key=lambda pair: pair[0].bit_count())[1])
        earlier.append(index)
    return lighter


def sparse_basis(detectors: Sequence[int], symptoms: Iterable[int], tick: Callable[[], None]) -> list[int]:
    """Return a sparser basis. Each of the `symptoms` is the vector of the detectors that some error flips."""
    basis = _Basis(detectors, symptoms, tick)
    basis.descend()
    best, least, random, fruitless = list(basis.detectors), basis.excess(), Random(0), 0
    while least and fruitless < _MAX_FRUITLESS_ROUNDS:
        if fruitless:  # The seed is fixed, so that every process finds the same basis.
            basis.perturb(random)
            basis.descend()
        basis.repair()
        if basis.excess():
            basis.descend()
        fruitless += 1
        if basis.excess() < least:
            best, least, fruitless = list(basis.detectors), basis.excess(), 0
    return best


class _Basis:
    """A basis of the detectors, with the sparse matrix of which errors flip which. Equivalent errors count once."""

    def __init__(self, detectors: Sequence[int], symptoms: Iterable[int], tick: Callable[[], None]) -> None:
        self.detectors = list(detectors)
        self.tick = tick
        self.flips = [set(ones(symptom)) for symptom in dict.fromkeys(symptoms)]
        """For each error, the indices of the detectors that it flips."""
        self.errors: list[set[int]] = [set() for _ in detectors]
        """For each detector, the indices of the errors that flip it. Their number is its weight."""
        for error, flipped in enumerate(self.flips):
            for index in flipped:
                self.errors[index].add(error)

    def excess(self) -> int:
        """How far the basis is from a graph, which has 0."""
        return sum(max(len(flipped) - 2, 0) for flipped in self.flips)

    def add(self, source: int, target: int) -> None:
        self.detectors[target] ^= self.detectors[source]
        self.errors[target] ^= self.errors[source]
        for error in self.errors[source]:
            self.flips[error] ^= {target}

    def descend(self) -> None:
        """Add one detector to another for as long as that lowers a weight."""
        has_changed = True
        while has_changed:
            has_changed = False
            for target in range(len(self.detectors)):
                while (source := self.best_addition(target)) is not None:
                    self.add(source, target)
                    has_changed = True

    def best_addition(self, target: int) -> int | None:
        """The detector that lowers the target's weight most when it is added, or None if none lowers it."""
        self.tick()
        shared = Counter(index for error in self.errors[target] for index in self.flips[error] if index != target)
        gain, source = max(((2 * count - len(self.errors[i]), i) for i, count in shared.items()), default=(0, 0))
        return source if gain > 0 else None

    def perturb(self, random: Random) -> None:
        """Leave a local minimum, by adding to each other some detectors of an error that flips too many."""
        overloaded = [sorted(flipped) for flipped in self.flips if len(flipped) > 2]
        for flipped in random.sample(overloaded, min(len(overloaded), 4)):
            self.add(*random.sample(flipped, 2))

    def repair(self) -> None:
        """Grow a graph from the lightest detectors, and change each one that does not fit into it so that it does."""
        graph: set[int] = set()

        def fits(target: int) -> bool:
            return all(len(self.flips[error] & graph) < 2 for error in self.errors[target])

        for target in sorted(range(len(self.detectors)), key=lambda index: len(self.errors[index])):
            if not fits(target):
                self.cancel_cut(target, graph)
            if fits(target):
                graph.add(target)

    def cancel_cut(self, target: int, graph: set[int]) -> None:
        """Add vertices of the graph to the target, so that no edge between two vertices flips it.

        Those edges are a cut. Each component that they touch is two-coloured along a spanning tree, so that the colour
        changes across the cut. Adding either colour cancels the cut, and the one that leaves less weight is taken.
        """
        seen: set[int] = set()
        for root in sorted({index for error in self.errors[target] for index in self.flips[error] & graph}):
            if root in seen:
                continue
            self.tick()
            colours, pending = {root: False}, [root]
            while pending:
                vertex = pending.pop()
                for error in self.errors[vertex]:
                    for neighbour in (self.flips[error] & graph).difference(colours):
                        colours[neighbour] = colours[vertex] ^ (error in self.errors[target])
                        pending.append(neighbour)
            seen.update(colours)
            sides = [[vertex for vertex in colours if colours[vertex] == colour] for colour in (True, False)]
            for vertex in min(sides, key=lambda side: self.weight_after(side, target)):
                self.add(vertex, target)

    def weight_after(self, sources: Iterable[int], target: int) -> int:
        errors = set(self.errors[target])
        for source in sources:
            errors ^= self.errors[source]
        return len(errors)
