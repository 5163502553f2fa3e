"""The meaning of a term whose type is not first-order: definitions are inlined, and `linear.py` does the rest."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from qlambda.base.diagnostics import Diagnostic, Note, QLambdaError, Remedy, error, is_limit, undecided
from qlambda.base.source import Span
from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.checking import check_term
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import product_of, uncurried
from qlambda.checker.scope import Scope
from qlambda.checker.skeleton_inference import skeleton_of_each
from qlambda.checker.skeletons import BASE, Skeleton, default_head, reachable, show_skeletons, unify
from qlambda.denotation.blocks import Block
from qlambda.denotation.first_order import arguments_by_case, map_on_inputs
from qlambda.denotation.instances import Instance, dropped_after, is_finite, is_first_order
from qlambda.denotation.linear import LinearSemantics, Tensor
from qlambda.denotation.maps import TOLERANCE, Input, Map, weight, without_noise
from qlambda.denotation.signatures import Case, dimension, droppable, signature
from qlambda.denotation.spaces import positions
from qlambda.evaluator.printed_values import PrintedValue
from qlambda.evaluator.values import Value, wires_in
from qlambda.modules.linking import definition_of, linked
from qlambda.quantum.low_rank import root_of
from qlambda.simulation.residuals import Residual, Rounding
from qlambda.simulation.setting import Setting
from qlambda.syntax.substitution import free_variables, unshared
from qlambda.syntax.terms import Global, Term, children, subterms, with_children
from qlambda.syntax.types import ARROW, INT, PHANTOM, REAL, SUM, TENSOR, UNIT

_MAX_INLINED = 50_000


def map_by_recursion(
    instance: Instance, setting: Setting, tolerance: float, may_run: bool = True, may_drop: bool = False
) -> Map:
    """Return the denotation of a term of finite type, by recursion on its syntax.

    With `may_run`, a closed first-order subterm outside the linear fragment gets its meaning by being run. With
    `may_drop`, each function has one more case, in which it is dropped.
    """
    _require_finite(instance)
    term = _inlined(linked(instance.definition))
    types = skeleton_of_each(term, instance.skeleton)
    for node in list(reachable(types.values())):
        if not node.resolve().head:
            unify(node, BASE[default_head(node.resolve()) or UNIT])
    fallback = _ExecutionFallback(types, setting, tolerance, may_drop)
    done: dict[Skeleton, Skeleton] = {}
    spaces = {part: droppable(part_type, done) for part, part_type in types.items()} if may_drop else types
    skeleton = droppable(instance.skeleton, done) if may_drop else instance.skeleton
    vector = LinearSemantics(spaces, setting.limits, fallback.meaning if may_run else lambda _: None).denote_closed(
        term
    )
    sizes, blocks, state_weights = {}, [], {}
    for (case, output), (given, returned, indices) in _layout(skeleton).items():
        sizes[case], state_weights[case, output] = 1 << given.qubits, given.dual_weight * returned.weight
        matrix = vector[indices]
        if np.abs(matrix).max() > 1e-15:
            blocks.append(Block(case, output, sizes[case], root_of(matrix), setting.limits))
    missing = 1 - sum(state_weights[block.input, block.output] * weight(block.root) for block in blocks)
    if fallback.failures and missing > TOLERANCE:
        raise fallback.failure(missing)
    residual = fallback.residual.within(without_noise(missing)) if fallback.residual.unfinished else Residual()
    residual = residual._replace(rounding=fallback.residual.rounding.plus(Rounding(probability=1e-14)))
    inputs = {case: Input(size, residual) for case, size in sizes.items()}
    return Map(inputs, blocks, setting.limits, None if is_first_order(skeleton) else state_weights)


class _ExecutionFallback:
    """Gives a meaning to closed first-order subterms outside the linear fragment, by running them.

    A subterm may be in an arm that is never taken. So its unfinished probability and its run-time errors are only
    recorded, and matter only if the whole term turns out to lose probability.
    """

    def __init__(self, types: dict[Term, Skeleton], setting: Setting, tolerance: float, may_drop: bool) -> None:
        self.types = types
        self.setting = setting
        self.tolerance = tolerance
        self.may_drop = may_drop
        self.residual = Residual()
        self.failures: dict[Span, Diagnostic] = {}
        self.may_fail_by_state = False
        """Whether some error was on an input with qubits. The state that they really have might not reach it."""

    def meaning(self, part: Term) -> Tensor | None:
        """Return the vector of a subterm, by running it.

        Return None unless it is closed, finite and first-order, and uses no linear definition.
        """
        skeleton = self.types[part]
        if not (is_first_order(skeleton) and is_finite(skeleton)) or free_variables(part):
            return None
        if any(isinstance(inner, Global) and definition_of(inner).is_linear for inner in subterms(part)):
            return None
        definition = check_term(part, Scope(), at=skeleton)
        vector = self.vector(definition)
        if not self.may_drop:
            return vector
        parameters, _ = uncurried(skeleton)
        for count in reversed(range(len(parameters))):
            dropped = self.vector(dropped_after(definition, count))[:, None]
            vector = np.hstack([vector.reshape(len(dropped), -1), dropped]).ravel()
        return vector

    def vector(self, subject: Definition) -> Tensor:
        """Run a first-order term, and lay its blocks out as a vector of its type's space."""
        vector, layout = np.zeros(dimension(subject.scheme.skeleton), complex), _layout(subject.scheme.skeleton)
        for meaning in self.maps(subject, arguments_by_case(subject, self.setting)):
            self.residual = self.residual.plus(meaning.residual.within(meaning.unfinished))
            for block in meaning.blocks:
                _, _, indices = layout[block.input, block.output]
                vector[indices] = block.matrix
        return vector

    def maps(self, subject: Definition, inputs: Mapping[str | None, list[Value]]) -> list[Map]:
        """Return maps that cover the classical inputs without a run-time error, and record the errors of the rest."""
        try:
            return [map_on_inputs(subject, inputs, self.setting, self.tolerance)]
        except QLambdaError as failure:
            if is_limit(cause := failure.diagnostics[0]):
                raise
        if len(inputs) > 1:
            return [meaning for case in inputs.items() for meaning in self.maps(subject, dict([case]))]
        self.failures.setdefault(cause.span, cause)
        self.may_fail_by_state |= any(wires_in(argument) for arguments in inputs.values() for argument in arguments)
        return []

    def failure(self, missing: float) -> QLambdaError:
        """Return the error to report when the whole term lacks probability `missing` and some subterm failed.

        Each subterm runs at most once, so if more is missing than they all leave unfinished, an error was reached.
        Otherwise it is undecided whether one is.
        """
        first, *others = self.failures.values()
        notes = (*first.notes, *(Note(f"or else this one: {other.message}", other.span) for other in others))
        if self.may_fail_by_state or missing <= self.residual.unfinished + TOLERANCE:
            advice = "apply the term to its functions first: at a first-order type it is run as a whole"
            first = undecided("the term reaches this error", first.message, first.span, help=advice)
        return QLambdaError([evolve(first, notes=notes)])


def _layout(skeleton: Skeleton) -> dict[tuple[str | None, str], tuple[Case, Case, Tensor]]:
    """Map each block's pair of labels to its input case, its output case and its indices in the type's vector."""
    parameters, result = uncurried(skeleton)
    inputs = signature(product_of(parameters)) if parameters else [Case(())]
    pairs = [(given, returned) for given in inputs for returned in signature(result)]
    return {
        (PrintedValue.of(given.value) if parameters else None, PrintedValue.of(returned.value)): (
            given,
            returned,
            indices,
        )
        for (given, returned), indices in zip(pairs, positions(skeleton), strict=True)
    }


def _require_finite(instance: Instance) -> None:
    """Raise `no-denotation` if the type is infinite, with advice that fits where the infinite part is."""
    if not is_finite(instance.skeleton):
        endless = [node for node in reachable([instance.skeleton]) if node.head not in (ARROW, TENSOR, SUM, PHANTOM)]
        infinite = next(node for node in endless if not is_finite(node))
        whole, part = show_skeletons(instance.skeleton, infinite)
        parameters, _ = uncurried(instance.skeleton)
        if is_finite(*parameters):
            where, advice = "a result beside a function", "take the result apart, or apply the functions in it"
        elif is_first_order(instance.skeleton, length=0):
            where, advice = "an input", Remedy.GIVE_A_LENGTH
        elif infinite.head not in (INT, REAL):
            where, advice = "an input", "fix its form with a tuple, as in `\\<a, b>. f [a, b]`"
        else:
            where, advice = "an input", "give the number first, as in `f 3`"
        message = f"`{whole}` has no matrix, because {where} has the infinite type `{part}`"
        raise error("no-denotation", message, instance.origin.span, help=advice)


def _inlined(whole: Term) -> Term:
    """Return a copy that shares no nodes, with each definition replaced by its body. Recursive ones stay names."""
    size = 0

    def visit(term: Term) -> Recursion[Term]:
        nonlocal size
        size += 1
        if isinstance(term, Global) and size < _MAX_INLINED:
            definition = definition_of(term)
            if definition.body is not None and not definition.is_live and not definition.analysis.recursive:
                body: Term = yield visit(linked(definition, term.hints))
                return body
        parts = children(term)
        return with_children(term, (yield each(map(visit, parts)))) if parts else term

    return unshared(run(visit(whole)))
