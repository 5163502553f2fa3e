"""The meaning of a term whose type is not first-order: `linear.py`, with definitions put in place."""

import numpy as np

from qlambda.base.diagnostics import error
from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.checking import check_term
from qlambda.checker.scope import Scope
from qlambda.checker.shapes import skeleton_of_each
from qlambda.checker.skeletons import BASE, Skeleton, default_head, reachable, show_skeletons, unify
from qlambda.denotation.blocks import Block
from qlambda.denotation.first_order import by_running
from qlambda.denotation.instances import Instance, is_finite, is_first_order, product_of, uncurried
from qlambda.denotation.linear import LinearSemantics, Tensor
from qlambda.denotation.maps import Input, Map
from qlambda.denotation.signatures import Case, dimension, label, signature
from qlambda.denotation.spaces import positions
from qlambda.modules.linking import definition_of, linked
from qlambda.quantum.roots import root_of
from qlambda.syntax.substitution import free_variables, unshared
from qlambda.syntax.terms import Global, Term, children, subterms, with_children
from qlambda.syntax.types import INT, LIST, REAL, UNIT
from qlambda.walks.setting import Setting

_MAX_INLINED = 50_000


def by_recursion(instance: Instance, setting: Setting, tolerance: float, may_run: bool = True) -> Map:
    """With `may_run`, a closed first-order subterm outside the fragment gets its meaning from the machine."""
    skeleton, limits = instance.skeleton, setting.limits
    _require_finite(instance)
    term = _inlined(linked(instance.definition))
    types = skeleton_of_each(term, skeleton)
    for node in list(reachable(types.values())):
        if not node.resolve().head:
            unify(node, BASE[default_head(node.resolve()) or UNIT])
    borrowed: list[Map] = []

    def rescue(part: Term) -> Tensor | None:
        type = types[part]
        if not (may_run and is_first_order(type) and is_finite(type)) or free_variables(part):
            return None
        if any(isinstance(inner, Global) and definition_of(inner).is_linear for inner in subterms(part)):
            return None
        borrowed.append(by_running(check_term(part, Scope(), at=type), setting, tolerance))
        vector, where = np.zeros(dimension(type), complex), _layout(type)
        for block in borrowed[-1].blocks:
            vector[where[block.input, block.output][2]] = block.matrix
        return vector

    vector = LinearSemantics(types, limits, rescue).of_closed(term)
    diverged, cut_off = (
        sum(max(entry[field] for entry in part.inputs.values()) for part in borrowed) for field in (1, 2)
    )
    inputs, blocks, chances = {}, [], {}
    for (input, output), (given, returned, indices) in _layout(skeleton).items():
        inputs[input] = Input(1 << given.qubits, diverged, cut_off)
        chances[input, output] = given.dual_chance * returned.chance
        matrix = vector[indices]
        if np.abs(matrix).max() > 1e-15:
            blocks.append(Block(input, output, 1 << given.qubits, root_of(matrix), limits))
    return Map(inputs, blocks, limits, None if is_first_order(skeleton) else chances)


def _layout(skeleton: Skeleton) -> dict[tuple[str | None, str], tuple[Case, Case, Tensor]]:
    """For each block: its case of the input, its case of the output, and its place in the type's vector."""
    parameters, result = uncurried(skeleton)
    inputs = signature(product_of(parameters)) if parameters else [Case(())]
    pairs = [(given, returned) for given in inputs for returned in signature(result)]
    return {
        (label(given) if parameters else None, label(returned)): (given, returned, indices)
        for (given, returned), indices in zip(pairs, positions(skeleton), strict=True)
    }


def _require_finite(instance: Instance) -> None:
    infinite = next((node for node in reachable([instance.skeleton]) if node.head in (LIST, INT, REAL)), None)
    if infinite is not None:
        whole, part = show_skeletons(instance.skeleton, infinite)
        if is_finite(*uncurried(instance.skeleton)[0]):
            where, advice = "a result beside a function", "take the result apart, or apply the functions in it"
        elif infinite.head == LIST:
            where, advice = "an input", "fix the length with a tuple, as in `\\<a, b>. f [a, b]`"
        else:
            where, advice = "an input", "give the number first, as in `f 3`"
        message = f"`{whole}` has no matrix, because {where} has the infinite type `{part}`"
        raise error("no-denotation", message, instance.origin.span, help=advice)


def _inlined(root: Term) -> Term:
    """A tree of its own, with the body of each definition in place of its name. Recursive ones stay names."""
    size = 0

    def visit(term: Term) -> Recursion[Term]:
        nonlocal size
        size += 1
        if isinstance(term, Global) and size < _MAX_INLINED:
            definition = definition_of(term)
            if definition.body is not None and not definition.is_live and not definition.shapes.recursive:
                body: Term = yield visit(linked(definition, term.reals))
                return body
        parts = children(term)
        return with_children(term, (yield each(map(visit, parts)))) if parts else term

    return unshared(run(visit(root)))
