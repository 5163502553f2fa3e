"""Inputs on which two programs may differ. These are guesses, so nothing here needs to be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from random import Random

from qlambda.logic.bits import Logic, all_of, equal_to
from qlambda.logic.solving import THOROUGH
from qlambda.proofs.building import Frame
from qlambda.proofs.experiments import EQUATOR, Paulis, Reference, Start, choi_state, stabilisers, times
from qlambda.proofs.forms import ONE, ZERO, Form, form_of, replaced
from qlambda.proofs.rules import constraints
from qlambda.proofs.sums import PathSum

_CONSTRAINTS_TO_BREAK = 4
_LIGHTEST, _MIXTURES = 4, 8
_FEW_QUBITS, _SUSPECTS_A_ROUND = 12, 3


class Guesses:
    def __init__(self, sums: Sequence[PathSum], frame: Frame, given: Logic) -> None:
        self.sums, self.frame, self.given = sums, frame, given
        self.graph = frame.graph
        self.qubits = sorted(sums[0].inputs.difference(frame.parameters))
        self.random = Random(0)

    def allowed(self, start: Start) -> Start | None:
        """With all the input's bits set so that `given` holds, and those of these sums as they are."""
        if self.given == 1:
            return start
        own = self.sums[0].inputs.intersection(self.frame.parameters)
        facts = [equal_to(self.graph.bit(form_of(each)), int(start.get(each, "0"))) for each in sorted(own)]
        point = self.graph.point(ONE, all_of([self.given, *facts]), THOROUGH)
        if point is None or point is False:
            return None
        return {**{each: str(point.get(each, 0)) for each in self.frame.parameters}, **start}

    def where(self, form: Form, given: Logic = 1, density: float = 0) -> dict[int, str] | None:
        """A basis state on which a form is 1. Each input that does not matter is 1 with probability `density`."""
        point = self.graph.point(form, all_of([self.given, given]), THOROUGH)
        if point is None or point is False:
            return None
        matters = self.graph.support(form) if given == self.given == 1 else point.keys()
        variables = sorted(self.sums[0].inputs.union(matters & set(self.frame.parameters)))
        return {
            each: str(point.get(each, 0) if each in matters else int(self.random.random() < density))
            for each in variables
        }

    def _anywhere(self, density: float) -> dict[int, str]:
        start = {variable: str(int(self.random.random() < density)) for variable in sorted(self.sums[0].inputs)}
        return dict(self.allowed(start) or self.where(ONE, density=density) or start)

    def experiments(self, leftover: PathSum | None, rounds: int) -> Iterator[tuple[Start, Paulis | None]]:
        """With what to observe, where that is guessed too. `leftover` is the overlap on which the rules got stuck."""
        for form in constraints(leftover)[:_CONSTRAINTS_TO_BREAK] if leftover else ():
            if (start := self.where(form)) is not None:
                yield start, None
        yield self._anywhere(0), None
        if not any(sum.phase.gadgets for sum in self.sums) and not self.graph.factors:
            yield from self._by_stabilisers()
        suspects = sorted(self.graph.support(ZERO.union(*leftover.phase.forms())) & {*self.qubits}) if leftover else []
        for round in range(rounds if self.sums[0].inputs else 0):
            yield self._anywhere(0.5), None
            for suspect in self.random.sample(suspects, min(len(suspects), _SUSPECTS_A_ROUND)):
                assert leftover is not None
                start = self._around(suspect, leftover)
                yield from (({**start, suspect: label}, None) for label in "+r")
            chosen = self.random.sample(
                pool := (round % 2 and suspects) or self.qubits, min(2**round, _FEW_QUBITS, len(pool))
            )
            yield self._anywhere(0.5) | {variable: self.random.choice(EQUATOR) for variable in chosen}, None
            if round == 2:
                yield self._anywhere(0) | dict.fromkeys(self.qubits, "+"), None
                yield from self._by_stabilisers()

    def _around(self, variable: int, leftover: PathSum) -> dict[int, str]:
        """A basis state in which to flip this qubit changes a term of the phase."""
        atoms = leftover.atoms_with(variable)
        terms = leftover.phase.terms_with(atoms)
        pairs = [(form_of(atom), others) for atom, others in terms.signs] + [(form, ONE) for form, _, _ in terms.turns]
        form, factor = self.random.choice(pairs)
        one, zero = (replaced(form, self.graph.images(form, {variable: value})) for value in (ONE, ZERO))
        return self.where(self.graph.product(one ^ zero, factor), density=0.5) or self._anywhere(0.5)

    def _by_stabilisers(self) -> Iterator[tuple[Start, Paulis | None]]:
        """If two Clifford channels differ, then half the stabilisers of one's Choi state are none of the other's."""
        groups = [self.mixtures(stabilisers(choi_state(sum))) for sum in self.sums]
        for number, both in enumerate(zip(*groups, strict=False)):
            for paulis in both:
                start = self._anywhere(0.5 * (number >= _LIGHTEST))
                start |= _eigenstates(
                    {wire.variable: each for wire, each in paulis.items() if isinstance(wire, Reference)}, self.qubits
                )
                yield start, {wire: pauli for wire, pauli in paulis.items() if not isinstance(wire, Reference)}

    def mixtures(self, generators: Sequence[Paulis]) -> Iterator[Paulis]:
        """A few of them, and then random products."""
        yield from (*generators[:_LIGHTEST], *generators[_LIGHTEST:][-1:])
        for _ in range(_MIXTURES):
            product: Paulis = {}
            for generator in generators:
                product = times(product, generator) if self.random.random() < 0.5 else product
            yield product


def _eigenstates(paulis: Mapping[int, str], qubits: Sequence[int]) -> dict[int, str]:
    return {
        variable: "+" if paulis[variable] == "X" else "r" for variable in qubits if paulis.get(variable, "Z") != "Z"
    }
