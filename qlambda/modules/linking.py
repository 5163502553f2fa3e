"""A checked definition as a closed term that can run: names resolved, numerals typed, annotations gone."""

from collections.abc import Sequence

from qlambda.base.diagnostics import error
from qlambda.base.source import Span
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import Skeleton
from qlambda.syntax.substitution import replace_free, transform, without_annotations
from qlambda.syntax.terms import Global, Number, Term, Var
from qlambda.syntax.types import REAL


def definition_of(term: Global) -> Definition:
    assert isinstance(term.target, Definition)
    return term.target


def linked(definition: Definition, reals: tuple[bool, ...] = ()) -> Term:
    """`reals` says which type variables stand for `real`: the one thing about types that a run needs."""
    key = "linked", reals if any(reals) else ()
    if key not in definition.cache:
        definition.cache[key] = _link(definition, reals)
    term: Term = definition.cache[key]
    return term


def _link(definition: Definition, reals: tuple[bool, ...]) -> Term:
    if definition.body is None:
        assert definition.unchecked is not None
        return without_annotations(definition.unchecked)
    shapes = definition.shapes
    real_variables = {
        variable for variable, is_real in zip(definition.scheme.variables, reals, strict=False) if is_real
    }
    members = {member.name: member for member in shapes.group}

    def is_real(skeleton: Skeleton) -> bool:
        return skeleton.resolve().head == REAL or skeleton.resolve() in real_variables

    def used(target: Definition, arguments: Sequence[Skeleton], span: Span) -> Global:
        pairs = zip(target.scheme.variables, arguments, strict=True)
        return Global(target, span, tuple([bool(own.sort) and is_real(given) for own, given in pairs]))

    def resolve(name: Var) -> Global:
        return used(*shapes.uses.get(name) or (members[name.name], members[name.name].scheme.variables), name.span)

    def settle(term: Term) -> Term:
        if term in shapes.uses and not (type(term) is Global and term.reals):
            return used(*shapes.uses[term], term.span)
        if type(term) is Number and is_real(shapes.of[term]):
            try:
                return Number(float(term.value), term.span)
            except OverflowError:
                raise error("arithmetic", "the number is too large for a real", term.span) from None
        return term

    term = transform(replace_free(definition.body, resolve) if shapes.recursive else definition.body, settle)
    return without_annotations(term) if shapes.annotations else term
