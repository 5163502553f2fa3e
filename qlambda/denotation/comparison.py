"""Whether any context can tell two terms apart, apart from a global phase.

The maps settle it for a context that calls each function exactly once. A context may also drop any function, and
call one with a `!` again, so terms whose maps agree are judged on those two counts as well.
"""

from collections.abc import Sequence

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.checker.definitions import Definition
from qlambda.denotation.equivalence import Equivalence, compare
from qlambda.denotation.first_order import by_running
from qlambda.denotation.flat import flattened
from qlambda.denotation.higher_order import by_recursion
from qlambda.denotation.instances import (
    Instance,
    dropped_after,
    instances,
    is_first_order,
    open_skeleton,
    require_same,
    uncurried,
)
from qlambda.denotation.maps import TOLERANCE, Map
from qlambda.denotation.phases import phase_between
from qlambda.denotation.reuse import for_one_use, may_choose_a_function, shared_bangs
from qlambda.modules.linking import linked
from qlambda.syntax.printer import is_same_term
from qlambda.walks.setting import Setting

DIFFERENT_TYPES = "the two terms have different types, `{1}` and `{0}`"


def map_of(instance: Instance, setting: Setting, tolerance: float) -> Map:
    if is_first_order(instance.skeleton, setting.length):
        return by_running(instance.definition, setting, tolerance)
    return by_recursion(instance, setting, tolerance)


def equivalence(
    first: Definition, second: Definition, settings: Sequence[Setting], tolerance: float, by_wires: bool
) -> Equivalence:
    """With `by_wires`, only the order of bits and qubits counts, and not how tuples and lists group them."""
    skeletons = open_skeleton(first), open_skeleton(second)
    if not by_wires:
        require_same(skeletons[1], skeletons[0], DIFFERENT_TYPES, second.span, first.span)
    both = instances(list(zip((first, second), skeletons, strict=True)))
    sides = list(zip(both, settings, strict=True))
    if by_wires:
        maps = [flattened(map_of(*side, tolerance)) for side in sides]
        if maps[0].input_sizes != maps[1].input_sizes:
            raise error("type-mismatch", DIFFERENT_TYPES.format(second.type, first.type), second.span)
        verdict = compare(*maps)
    elif is_first_order(both[0].skeleton, settings[0].length):
        verdict = _at_first_order(sides, tolerance)
    else:
        verdict = _at_higher_order(sides, tolerance)
    if verdict and not by_wires and not is_same_term(linked(first), linked(second)):
        verdict = _called_again(verdict, sides)
    if verdict and is_first_order(both[0].skeleton, settings[0].length):
        verdict = evolve(verdict, phase=phase_between([each.definition for each in both], settings))
    return evolve(verdict, defaulted_to=both[0].defaulted_to or both[1].defaulted_to)


def _at_first_order(sides: Sequence[tuple[Instance, Setting]], tolerance: float) -> Equivalence:
    """To drop a function that always ends is as good as to call it and drop the result."""
    verdict = compare(*(by_running(instance.definition, setting, tolerance) for instance, setting in sides))
    stages = len(uncurried(sides[0][0].skeleton)[0]) if verdict and verdict.unfinished > TOLERANCE else 0
    for count in range(stages):
        dropped = compare(*(by_running(dropped_after(each.definition, count), own, tolerance) for each, own in sides))
        if not dropped:
            when = f"after {count_of(count, 'argument')}" if count else "unused"
            return evolve(dropped, remarks=(f"this is what a context sees that drops the function {when}",))
    return verdict


def _at_higher_order(sides: Sequence[tuple[Instance, Setting]], tolerance: float) -> Equivalence:
    verdict = refusal = None
    try:
        verdict = compare(*(by_recursion(*side, tolerance) for side in sides))
    except QLambdaError as failure:  # A term may drop a function itself.
        refusal = failure
    if verdict is not None and not verdict:
        return verdict
    try:
        dropping = compare(*(by_recursion(*side, tolerance, may_drop=True) for side in sides))
    except QLambdaError as failure:
        raise refusal or failure from None
    if not dropping:
        return evolve(dropping, remarks=("this is what a context sees that calls or drops each function at random",))
    return evolve(verdict or dropping, remarks=("up to the global phase of each unitary function, which `ctrl` shows",))


def _called_again(verdict: Equivalence, sides: Sequence[tuple[Instance, Setting]]) -> Equivalence:
    type = shared_bangs(*(instance.definition.scheme.with_possible_bangs() for instance, _ in sides))
    for (instance, setting), which in zip(sides, ("first", "second"), strict=True):
        if may_choose_a_function(instance.definition, type, setting.limits, setting.length):
            once = for_one_use(instance.definition.scheme.explicit())
            doubt = error(
                "undecided",
                "cannot decide whether the terms are equivalent: they agree on one use, but a measurement in the "
                f"{which} may choose a function that has a `!`, and a second call could show that choice",
                instance.origin.span,
                help=f"to compare one use, annotate the {which} term: `(... : {once})`",
            )
            return evolve(verdict, equivalent=None, doubt=doubt.diagnostics[0], remarks=())
    return verdict
