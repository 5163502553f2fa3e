"""Deciding any claim. One about lists without a length is about all lengths, and each list has a length of its own."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from time import monotonic

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, is_limit, undecided
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.base.limits import AUTO, SYMBOLIC
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import as_two_sides, uncurried
from qlambda.denotation.equivalence import CLAIM, FOR_ALL_LENGTHS, Equivalence, gap, noting
from qlambda.denotation.instances import heads_in, instances
from qlambda.denotation.maps import TOLERANCE
from qlambda.proofs.quantifiers.fixed_lengths import at_lengths, is_quantifiable
from qlambda.proofs.quantifiers.harnesses import Lengths, Path, harnesses_for, is_inside
from qlambda.proofs.quantifiers.induction.splitting import holds_by_induction
from qlambda.proofs.quantifiers.problems import Problem
from qlambda.syntax.types import ARROW

_LONGEST_BEFORE_INDUCTION, _LONGEST_AT_ANY_COST, _LONGEST = 3, 32, 128
_SECONDS_FOR_LONG_LISTS = 4.0
_SHARE_BEFORE_INDUCTION, _SHARE_OF_INDUCTION, _SHARE_AFTER_INDUCTION = 0.2, 0.5, 0.9


class FailsAtLength(QLambdaError):
    """A run-time error that some input with lists of at most this length reaches, and no shorter one is known to."""

    size: int


def decide(problem: Problem, lemmas: Callable[[], Sequence[Problem]] = tuple) -> Equivalence:
    """Decide a claim for every real, function and length that its input leaves open.

    `lemmas` gives claims that were proved for all lengths.
    """
    first, second = problem.terms
    sides = instances(as_two_sides(first, second, must_agree=not problem.by_wires))
    problem = evolve(problem, terms=[side.definition for side in sides])
    up_to = problem.up_to
    if up_to is not None and any(map(_is_higher_order, problem.terms)):
        problem = evolve(problem, up_to=None)  # A context may call a function often, and so add up any small distance.
    if positions := open_lists(problem):
        verdict = _AllLengths(problem, positions).verdict(lemmas)
    else:
        verdict = at_lengths(problem, problem.length)
    verdict = evolve(verdict, defaulted_to=sides[0].defaulted_to or sides[1].defaulted_to)
    return verdict if up_to is None else _within(up_to, verdict)


def _is_higher_order(term: Definition) -> bool:
    parameters, result = uncurried(term.scheme.skeleton)
    return ARROW in heads_in(*parameters, result)


def _within(up_to: float, verdict: Equivalence) -> Equivalence:
    """Keep a verdict only if its bound is at most `up_to`, or its witness differs by more. It may be an exact one."""
    if verdict and verdict.bound is None:
        verdict = evolve(verdict, bound=TOLERANCE)
    verdict = evolve(verdict, up_to=up_to)
    if verdict and verdict.bound is not None and verdict.bound > up_to:
        reason = f"the best upper bound is {verdict.bound:.6g}"
    elif verdict.equivalent is False and (verdict.witness is None or gap(verdict.witness) <= up_to):
        reason = "they are not equal, and terms that take or return a function have no bound on their distance"
    else:
        return verdict
    doubt = undecided(f"{CLAIM} up to {up_to:g}", reason)
    return evolve(verdict, equivalent=None, witness=None, phase=None, size=None, scope="", remarks=(), doubt=doubt)


def open_lists(problem: Problem) -> list[Path]:
    """The positions of the lists in the input that the claim gives no length."""
    if problem.length is not None or problem.by_wires or not is_quantifiable(problem):
        return []
    return list(dict.fromkeys(path for each, _ in harnesses_for(problem.terms, {}, {}) for path in each.lists))


class _AllLengths:
    """A claim about all lengths. Short lists come first: they find most mistakes, and they guard the induction."""

    def __init__(self, problem: Problem, positions: Sequence[Path]) -> None:
        self.problem = problem
        self.positions = positions
        self.size = 0
        """The next length to check."""
        self.first_undecided: int | None = None

    def verdict(self, lemmas: Callable[[], Sequence[Problem]]) -> Equivalence:
        """Check short lists, try an induction, and then check longer lists."""
        problem = self.problem
        if (refuted := self._refutation(_LONGEST_BEFORE_INDUCTION, _SHARE_BEFORE_INDUCTION)) is not None:
            return refuted
        if problem.within(_SHARE_OF_INDUCTION, lambda timed: holds_by_induction(evolve(timed, up_to=None), lemmas)):
            verdict = Equivalence(True, None, 0.0, method=SYMBOLIC, scope=FOR_ALL_LENGTHS)
            remark = "a proof by induction has no steps to show: give a length to see those for it"
            return noting(evolve(verdict, steps=()), remark) if problem.shows_steps else verdict
        if (refuted := self._refutation(_LONGEST, _SHARE_AFTER_INDUCTION)) is not None:
            return refuted
        checked = self.size if self.first_undecided is None else self.first_undecided
        so_far = f"it holds for every length up to {checked - 1}" if checked else "it is undecided at length 0"
        if checked and any(is_inside(inner, outer) for inner, outer in product(self.positions, repeat=2)):
            so_far += " if the lists in a list are equally long"
        advice = "an earlier claim can serve as a lemma; `for n in 1..8` or `--length 8` asks about some lengths only"
        return problem.undecided(f"no proof by induction was found for all lengths, and {so_far}", advice)

    def _refutation(self, longest: int, share: float) -> Equivalence | None:
        """Check further lengths in order, until one fails or the share of the time is used up."""
        start = monotonic()

        def search(problem: Problem) -> Equivalence | None:
            """Advance `size`, which keeps its value if the time runs out."""
            while self.size <= longest:
                if self.size > _LONGEST_AT_ANY_COST and monotonic() - start > _SECONDS_FOR_LONG_LISTS:
                    break
                # Matrices are quick only on the shortest lists.
                is_long = problem.method == AUTO and self.size > _LONGEST_BEFORE_INDUCTION
                for lengths in self._lengths():
                    verdict = self._at(evolve(problem, prefers_path_sums=is_long), lengths)
                    if verdict is not None and verdict.equivalent is False:
                        return self._at_size(verdict)
                    if not verdict and self.first_undecided is None:
                        self.first_undecided = self.size
                    if verdict is None:
                        return None
                self.size += 1
            return None

        return self.problem.within(share, search)

    def _lengths(self) -> Iterator[Lengths]:
        """Yield each way to give the lists lengths of which the largest is `size`, equal lengths first."""
        yield self.size
        for lengths in product(range(self.size + 1), repeat=len(self.positions)):
            if min(lengths) < max(lengths) == self.size:
                yield dict(zip(self.positions, lengths, strict=True))

    def _at(self, problem: Problem, lengths: Lengths) -> Equivalence | None:
        """The verdict for some lengths, or None if they are beyond a limit."""
        try:
            return at_lengths(problem, lengths)
        except QLambdaError as failure:
            if is_limit(cause := failure.diagnostics[0]):
                return None
            if cause.code not in PROGRAM_ERRORS:
                raise
        sizes = [lengths] if isinstance(lengths, int) else lengths.values()
        located = FailsAtLength([evolve(cause, message=f"{cause.message}, at length {' and '.join(map(str, sizes))}")])
        located.size = self.size
        raise located

    def _at_size(self, refuted: Equivalence) -> Equivalence:
        refuted = evolve(refuted, bound=None, size=self.size, scope=f"at length {self.size}")
        if self.first_undecided is None or self.first_undecided == self.size:
            return refuted
        return noting(refuted, f"it is undecided at length {self.first_undecided}, so this may not be the smallest")
