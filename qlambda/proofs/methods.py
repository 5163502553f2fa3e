"""The choice between matrices and path sums. Each gives only what it has shown, so this never changes a verdict."""

import gc
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

from attrs import evolve, frozen

from qlambda.base.deadlines import USABLE, seconds_left, watching_memory, within
from qlambda.base.diagnostics import Diagnostic, QLambdaError, is_limit, undecided
from qlambda.base.error_codes import PROGRAM_ERRORS
from qlambda.base.limits import AUTO, MATRIX, SYMBOLIC, Limits, out_of_memory
from qlambda.checker.checking import check_term
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import as_a_triple, as_two_sides, open_skeleton, product_of, uncurried
from qlambda.checker.scope import Scope
from qlambda.denotation.comparison import compare_by_matrices, map_of
from qlambda.denotation.equivalence import CLAIM, Equivalence, noting
from qlambda.denotation.instances import Instance, instances, is_first_order
from qlambda.denotation.preconditions import Precondition, extreme_probabilities, precondition_of
from qlambda.denotation.signatures import case_count, dimension
from qlambda.proofs.kernel.clock import Clock
from qlambda.proofs.kernel.effects import Extreme, ProbabilityRange
from qlambda.proofs.kernel.lowering import Unsupported
from qlambda.proofs.reports import TRIPLE_HOLDS
from qlambda.proofs.search.worst_inputs import compare_with_bounds
from qlambda.proofs.terms import equivalence_by_path_sums, range_by_path_sums, triple_by_path_sums
from qlambda.simulation.setting import Setting
from qlambda.syntax.terms import Apply, Global, Lambda, Var, apply, tuple_of

_SMALL_CASES, _SMALL_DIMENSION, _LARGEST_DIMENSION = 256, 4**9, 4**13
_SMALL_MEMORY = 2**29
_FIRST_SHARE, _MOST_FIRST_SECONDS = 0.1, 3.0


class Verdict(Protocol):
    """An answer that may be "undecided", and then says why."""

    @property
    def doubt(self) -> Diagnostic | None: ...


V = TypeVar("V", bound=Verdict)


class _Attempt(NamedTuple, Generic[V]):
    """What a method gave: a verdict, or the limit that it met, or neither if its time ran out."""

    verdict: V | None = None
    limit: Diagnostic | None = None


def _attempt(method: Callable[[Limits], V], seconds: float, limits: Limits) -> _Attempt[V]:
    try:
        return _Attempt(within(seconds, limits, method))
    except MemoryError:
        limit = out_of_memory().diagnostics[0]
    except QLambdaError as failure:
        limit = failure.diagnostics[0]
        if limit.code not in ("memory-limit", "step-limit"):
            raise
    gc.collect()  # What the method had built holds cycles, and the next one needs the room.
    return _Attempt(limit=limit)


@frozen
class Question(Generic[V]):
    """A claim about some terms, and the two methods that can decide it."""

    claim: str
    subjects: Sequence[Instance]
    settings: Sequence[Setting]
    by_matrices: Callable[[Sequence[Setting]], V]
    by_path_sums: Callable[[Clock], V]
    unknown: Callable[[Diagnostic], V]
    """The verdict where path sums do not apply."""

    def answer(self, method: str, prefers_path_sums: bool = False) -> V:
        """The verdict by one method, or by whichever gives one."""
        limits, length = self.settings[0].limits, self.settings[0].length
        obstacle = self._obstacle()
        if method == MATRIX or (obstacle and method == AUTO):
            return self._matrices(limits)
        if obstacle or method == SYMBOLIC:
            return self._undecided(obstacle) if obstacle else self._path_sums(limits)
        parameters, _ = uncurried(self.subjects[0].skeleton)
        cases = size = 1
        if parameters:
            cases, size = case_count(product_of(parameters), length), dimension(product_of(parameters), length)
        is_small = cases <= _SMALL_CASES and size <= _SMALL_DIMENSION
        return self._by_either(limits, is_small and not prefers_path_sums, size)

    def _by_either(self, limits: Limits, matrices_first: bool, size: int) -> V:
        """Matrices briefly, then path sums, then matrices. A method that meets a limit gives way to the next."""
        early = None
        if matrices_first:
            seconds = min(_FIRST_SHARE * seconds_left(limits), _MOST_FIRST_SECONDS)
            small = evolve(limits, max_memory=min(limits.max_memory, _SMALL_MEMORY))
            early = _attempt(self._matrices, seconds, small).verdict
            if early is not None and early.doubt is None:
                return early
        may_fit = early is None and size <= _LARGEST_DIMENSION
        symbolic = _attempt(self._path_sums, seconds_left(limits) / 2 if may_fit else math.inf, limits)
        if symbolic.verdict is not None and symbolic.verdict.doubt is None:
            return symbolic.verdict
        late = _attempt(self._matrices, USABLE * seconds_left(limits), limits).verdict if may_fit else early
        for verdict in (late, symbolic.verdict):
            if verdict is not None:
                return verdict
        if symbolic.limit is not None:
            raise QLambdaError([symbolic.limit])
        return self._path_sums(limits)

    def _obstacle(self) -> str:
        """Why path sums do not apply to terms of this kind, or nothing."""
        if any(setting.reachable for setting in self.settings):
            return "a path sum cannot start from a live qubit"
        if not all(is_first_order(subject.skeleton, self.settings[0].length) for subject in self.subjects):
            return "path sums are for data, and for functions from finite data to data"
        return ""

    def _matrices(self, limits: Limits) -> V:
        return self.by_matrices([evolve(setting, limits=limits) for setting in self.settings])

    def _path_sums(self, limits: Limits) -> V:
        try:
            return self.by_path_sums(Clock(watching_memory(limits, "this proof")))
        except Unsupported as obstacle:
            return self._undecided(obstacle.reason, obstacle.advice)

    def _undecided(self, reason: str, advice: str = "") -> V:
        return self.unknown(undecided(self.claim, reason, help=advice))


def equivalence(
    subjects: Sequence[Definition],
    settings: Sequence[Setting],
    tolerance: float,
    by_wires: bool,
    method: str,
    shows_steps: bool = False,
    prefers_path_sums: bool = False,
    up_to: float | None = None,
) -> Equivalence:
    """Whether two terms of finite type are equivalent, for a context that calls each function at most once.

    With `by_wires`, how tuples and lists group bits and qubits does not count. `up_to` is the worst-case trace distance
    that first-order terms may have.
    """
    sides = instances(as_two_sides(subjects[0], subjects[1], must_agree=not by_wires))
    terms = [side.definition for side in sides]
    judge = partial(compare_with_bounds, up_to=up_to)
    question = Question(
        CLAIM,
        sides,
        settings,
        lambda timed: compare_by_matrices(list(zip(sides, timed, strict=True)), tolerance, by_wires, judge),
        lambda clock: equivalence_by_path_sums(terms, settings[0].length, clock, by_wires, shows_steps, up_to),
        lambda doubt: Equivalence(None, None, 0.0, doubt=doubt, method=SYMBOLIC),
    )
    verdict = question.answer(method, prefers_path_sums or shows_steps)
    if shows_steps and verdict.steps is None:
        verdict = evolve(verdict, steps=())
        if verdict.method == MATRIX:
            verdict = noting(verdict, "only path sums have steps, and this answer is from matrices")
    return evolve(verdict, defaulted_to=sides[0].defaulted_to or sides[1].defaulted_to)


def triple(
    subject: Definition,
    post: Definition,
    pre: Definition,
    setting: Setting,
    tolerance: float,
    method: str,
    prefers_path_sums: bool = False,
) -> Precondition:
    """Whether the Hoare triple `{pre} subject {post}` holds."""
    program, *predicates = instances(as_a_triple(subject, post, pre))
    post, pre = (predicate.definition for predicate in predicates)

    def with_matrices(timed: Sequence[Setting]) -> Precondition:
        try:
            return precondition_of(program, post, pre, False, timed[0], tolerance)
        except QLambdaError as failure:
            if failure.diagnostics[0].code not in PROGRAM_ERRORS:
                raise
        # That ran the postcondition on all states. Its run-time error counts only on a state that the program gives.
        composed = program._replace(definition=_followed_by(program.definition, post, pre))
        return precondition_of(composed, {"1": [[1]]}, pre, False, timed[0], tolerance)

    def with_path_sums(clock: Clock) -> Precondition:
        return triple_by_path_sums([pre, _followed_by(program.definition, post, pre)], setting.length, clock)

    question = Question(
        TRIPLE_HOLDS,
        [program],
        [setting],
        with_matrices,
        with_path_sums,
        lambda doubt: Precondition({}, 0.0, doubt=doubt),
    )
    return question.answer(method, prefers_path_sums)


class _RangeVerdict(NamedTuple):
    """The range of a probability, or why there is none."""

    extremes: ProbabilityRange | None
    doubt: Diagnostic | None = None


def probability_range(predicate: Definition, setting: Setting, tolerance: float) -> ProbabilityRange:
    """The lowest and the highest probability with which a function on finite data answers 1.

    It raises `Unsupported` if neither method can tell.
    """
    (subject,) = instances([(predicate, open_skeleton(predicate))])

    def with_matrices(timed: Sequence[Setting]) -> _RangeVerdict:
        lowest, highest, error = extreme_probabilities(map_of(subject, timed[0], tolerance))
        return _RangeVerdict(ProbabilityRange(Extreme(lowest), Extreme(highest), error))

    def with_path_sums(clock: Clock) -> _RangeVerdict:
        return _RangeVerdict(range_by_path_sums(subject.definition, setting.length, clock))

    question = Question(TRIPLE_HOLDS, [subject], [setting], with_matrices, with_path_sums, partial(_RangeVerdict, None))
    try:
        extremes, _ = question.answer(AUTO)
    except QLambdaError as failure:
        if not is_limit(failure.diagnostics[0]):
            raise
        extremes = None
    if extremes is None:
        raise Unsupported("its answer depends on too many qubits")
    return extremes


def _followed_by(subject: Definition, post: Definition, pre: Definition) -> Definition:
    """The predicate `λ⟨x₁, …⟩. post (subject x₁ …)`, which has the type of `pre`."""
    parameters, _ = uncurried(subject.scheme.skeleton)
    span, names = subject.span, [f"x{index}" for index in range(len(parameters))]
    body = Apply(Global(post, span), apply(Global(subject, span), *(Var(name, span) for name in names)), span)
    pattern = tuple_of([Var(name, span) for name in names], span)
    return check_term(Lambda(pattern, body, span), Scope(), at=pre.scheme.skeleton)
