"""Rewriting a trace by an equation that is known to hold: an induction hypothesis, or a lemma.

One side of the equation is partially evaluated on opaque inputs, and its trace is the pattern. Where the suspensions of
that pattern occur in a trace, they are replaced by the other side, run on the same inputs. Suspensions that share no
value commute, so their order in the trace does not matter.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import Clash, fresh_variables, substituted, unify, variables_of
from qlambda.evaluator.values import COMPOUND, Value, alike, constructor_of, parts_of
from qlambda.proofs.quantifiers.induction.partial_evaluation import (
    Opaque,
    PartialEvaluator,
    Stuck,
    Suspension,
    Trace,
    opaques_in,
    replaced,
)
from qlambda.proofs.quantifiers.induction.totality import cannot_fail

Binding = Mapping[Opaque, Value]


class Equation(NamedTuple):
    """An equation in one direction: on these arguments, the trace of one side may be replaced by the other side."""

    arguments: Sequence[Value]
    pattern: Trace
    other_side: Definition
    allows: Callable[[Binding], bool]
    """Whether the equation is known to hold for these values of its opaque inputs."""


def is_same(first: Value, second: Value) -> bool:
    return alike(first, second, lambda left, right: not isinstance(left, Opaque) and left == right)


def rewritings(
    trace: Trace, inputs: Sequence[Opaque], equation: Equation, new_evaluator: Callable[[], PartialEvaluator]
) -> Iterator[Trace]:
    """Yield the trace after each possible use of the equation. `inputs` are the opaque values that it starts from."""
    for binding, matched in _occurrences(equation.pattern.suspensions, trace.suspensions):
        try:
            evaluator = new_evaluator()
            if equation.allows(binding) and _is_in_range(equation, binding, evaluator):
                rewritten = _rewritten(trace, equation, binding, matched, evaluator)
                if _is_well_scoped(rewritten, inputs):
                    yield rewritten
        except Stuck:
            continue


def _occurrences(
    pattern: Sequence[Suspension], suspensions: Sequence[Suspension]
) -> Iterator[tuple[Binding, Sequence[int]]]:
    """Yield each way to pair the suspensions of a pattern with distinct ones of a trace, by backtracking."""
    pending: list[tuple[Binding, Sequence[int]]] = [({}, [])]
    while pending:
        binding, matched = pending.pop()
        if len(matched) == len(pattern):
            yield binding, matched
            continue
        wanted = pattern[len(matched)]
        for index, candidate in reversed(list(enumerate(suspensions))):
            if candidate.computation.code is wanted.computation.code and index not in matched:
                pairs = (wanted.computation, wanted.result), (candidate.computation, candidate.result)
                if (extended := _bound(*pairs, binding)) is not None:
                    pending.append((extended, [*matched, index]))


def _bound(pattern: Value, value: Value, binding: Binding) -> Binding | None:
    """Extend a binding so that it takes the pattern to the value. None if it cannot be."""
    extended, pending = dict(binding), [(pattern, value)]
    while pending:
        part, given = pending.pop()
        if isinstance(part, Opaque):
            if not is_same(extended.setdefault(part, given), given):
                return None
        elif type(part) in COMPOUND and constructor_of(part) == constructor_of(given):
            if len(parts_of(part)) != len(parts_of(given)):
                return None
            pending += zip(parts_of(part), parts_of(given), strict=True)
        elif not is_same(part, given):
            return None
    return extended


def _is_in_range(equation: Equation, binding: Binding, evaluator: PartialEvaluator) -> bool:
    """Whether each value has the type at which the equation was proved, and no function among them can fail."""
    for opaque in opaques_in(*equation.arguments):
        if opaque in binding:
            skeleton = evaluator.codes.skeleton_of(binding[opaque])
            try:
                unify(substituted(skeleton, fresh_variables(variables_of(skeleton))), opaque.skeleton)
            except Clash:
                return False
            has_unknown_code = any(part.is_function and not part.is_data for part in opaques_in(binding[opaque]))
            if has_unknown_code or not cannot_fail(binding[opaque]):
                return False
    return True


def _rewritten(
    trace: Trace, equation: Equation, binding: Binding, matched: Sequence[int], evaluator: PartialEvaluator
) -> Trace:
    """Keep what does not depend on the match, then run the other side, and then run again what does depend on it."""
    removed = set(opaques_in(*(trace.suspensions[index].result for index in matched)))
    dependent, later = set(removed), []
    for index, suspension in enumerate(trace.suspensions):
        if index not in matched and dependent.isdisjoint(opaques_in(suspension.computation)):
            evaluator.suspensions.append(suspension)
        elif index not in matched:
            dependent.update(opaques_in(suspension.result))
            later.append(suspension)
    evaluator.is_covered = True
    result = evaluator.call(equation.other_side, [replaced(argument, binding) for argument in equation.arguments])
    old_result = replaced(equation.pattern.result, binding)
    # An input that one side returns as it is must be returned by the other too, since the trace goes on to use it.
    images = _extended(
        {opaque: opaque for opaque in opaques_in(old_result) if opaque not in removed}, old_result, result
    )
    for suspension in later:
        evaluator.is_covered = suspension.is_covered
        images = _extended(images, suspension.result, evaluator.resume(replaced(suspension.computation, images)))
    return Trace(evaluator.suspensions, replaced(trace.result, images))


def _extended(images: Binding, old: Value, new: Value) -> Binding:
    if (extended := _bound(old, new, images)) is None:
        raise Stuck
    return extended


def _is_well_scoped(trace: Trace, inputs: Sequence[Opaque]) -> bool:
    """Whether each opaque value is made before it is used.

    That is not so if the trace used a value from inside the match, or fed one back into it.
    """
    known = set(inputs)
    for suspension in trace.suspensions:
        if not known.issuperset(opaques_in(suspension.computation)):
            return False
        known.update(opaques_in(suspension.result))
    return known.issuperset(opaques_in(trace.result))
