"""The attempts on one piece, in order. Each can only show what is true, so the order decides only what is found."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from qlambda.base.diagnostics import count_of
from qlambda.denotation.maps import TOLERANCE
from qlambda.logic.bits import Logic
from qlambda.proofs.building import Frame, sum_of
from qlambda.proofs.clock import Clock
from qlambda.proofs.experiments import best_experiment, choi_state, density_matrix
from qlambda.proofs.findings import Finding, Proved, Stuck
from qlambda.proofs.fusion import fused
from qlambda.proofs.guesses import Guesses
from qlambda.proofs.numbers import TooWide
from qlambda.proofs.overlaps import overlap, overlap_by_undoing, whole
from qlambda.proofs.pieces import Piece, with_records
from qlambda.proofs.refutation import Refutation
from qlambda.proofs.steps import Program
from qlambda.proofs.sums import PathSum

_FIRST_ROUNDS, _LAST_ROUNDS = 2, 12
_SECONDS_FOR_A_WITNESS = 8


class Attempts:
    def __init__(self, piece: Piece, frame: Frame, given: Logic, clock: Clock, error: float) -> None:
        """`error` is how far the programs are from the source."""
        self.piece, self.frame, self.given, self.clock, self.error = piece, frame, given, clock, error
        self.leftover: PathSum | None = None
        self._own = piece.programs
        """Those whose overlap `leftover` is."""
        self.nearest: Proved | None = None
        """A proof that needed angles to move too far."""

    def finding(self) -> Finding:
        self.clock.task = "building path sums"
        programs, error = self._fused(self.piece.programs, fully=False)
        self._own, sums = programs, [sum_of(program, self.frame) for program in programs]
        attempt, refutation = self.clock.attempt, Refutation(Guesses(sums, self.frame, self.given), self.error + error)
        found: Finding | None = attempt(
            "comparing path sums", 0.6, lambda: self._proof(overlap(*sums), programs, error)
        )
        found = found or attempt("comparing small matrices", 0.3, partial(self._by_matrices, refutation, error))
        if found:
            return found
        differing = attempt(
            "finding the fidelity", 0.2, lambda: self.leftover and refutation.by_fidelity(self.leftover)
        )
        search = partial(attempt, "looking for a witness")
        found = search(0.3, lambda: refutation.search(self.leftover, _FIRST_ROUNDS), _SECONDS_FOR_A_WITNESS)
        found = found or refutation.faint
        for other_proof in () if found or differing else self._other_proofs(programs, sums, error):
            if found := attempt("comparing path sums", 0.35, other_proof):
                return found
        if not (found or differing):
            differing = attempt(
                "finding the fidelity", 0.3, lambda: self.leftover and refutation.by_fidelity(self.leftover)
            )
        most = _SECONDS_FOR_A_WITNESS / 2 if differing else float("inf")
        found = found or search(0.9, lambda: refutation.search(self.leftover, _LAST_ROUNDS), most)
        return found or refutation.faint or differing or self.nearest or Stuck(self._what_is_left())

    def _fused(self, programs: tuple[Program, Program], fully: bool) -> tuple[tuple[Program, Program], float]:
        (first, one), (second, other) = (fused(program, fully) for program in programs)
        return (first, second), one + other

    def _proof(self, joined: PathSum, programs: tuple[Program, Program], error: float) -> Proved | None:
        if programs is self._own and (self.leftover is None or len(joined.knowers) < len(self.leftover.knowers)):
            self.leftover = joined
        if (one := whole(joined, self.frame, self.given)) is None:
            return None
        is_unitary = not any(program.learnings or program.parameters for program in self.piece.programs)
        proof = Proved(error + one.phase.error, one.phase.constant if is_unitary else None)
        self.nearest = proof
        return proof if self.error + proof.error <= TOLERANCE else None

    def _other_proofs(
        self, programs: tuple[Program, Program], sums: list[PathSum], error: float
    ) -> Iterator[Callable[[], Proved | None]]:
        def by_undoing(
            pair: tuple[Program, Program], error: float, side: int, built: PathSum | None = None
        ) -> Proved | None:
            start = built or sum_of(pair[1 - side], self.frame)
            proof = self._proof(overlap_by_undoing(start, pair[side], self.frame), pair, error)
            return proof and (proof if side or proof.phase is None else proof._replace(phase=-proof.phase))

        simpler = int(programs[1].learnings <= programs[0].learnings)
        yield partial(by_undoing, programs, error, simpler, sums[1 - simpler])
        for pair, moved in ((programs, error), self._fused(self.piece.programs, fully=True)):
            if pair is not programs and pair != programs:
                yield partial(by_undoing, pair, moved, simpler)
            if (recorded := with_records(*pair)) is not None:
                yield partial(by_undoing, recorded, moved, 1)
        yield partial(by_undoing, programs, error, 1 - simpler, sums[simpler])

    def _by_matrices(self, refutation: Refutation, error: float) -> Finding | None:
        """For a piece with few inputs and outputs. The trace norm of Choi matrices bounds the worst case."""
        states = [choi_state(sum) for sum in refutation.sums]
        wires = list({**states[0].wires, **states[1].wires})
        with suppress(TooWide):
            (first, one), (second, other) = (density_matrix(state, wires) for state in states)
            error += one + other + float(np.abs(np.linalg.eigvalsh(first - second)).sum()) / 2
            if self.error + error <= TOLERANCE:
                return Proved(error)
            return refutation.attempt(*best_experiment(first - second, wires, self.frame))
        return None

    def _what_is_left(self) -> str:
        if self.leftover is None:
            return "their path sums could not be joined in time"
        variables, angles = len(self.leftover.summed), len(self.leftover.phase.gadgets)
        left = f"{count_of(variables, 'summed variable')}, {count_of(angles, 'angle')}"
        left += f" and {count_of(len(self.leftover.conditions), 'condition')}"
        where = count_of(len(self.piece.programs[0].inputs), "qubit")
        return f"the rules leave {left} on {where} of the input, and no experiment showed a difference"
