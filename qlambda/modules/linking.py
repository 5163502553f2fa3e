"""Links a checked definition into a closed term that can run: resolves names, types numerals, erases annotations."""

from collections.abc import Hashable, Sequence
from functools import partial

from qlambda.base.diagnostics import error
from qlambda.base.source import Span
from qlambda.checker.definitions import Definition
from qlambda.checker.inverses import Outline, outline_of, skeleton_of
from qlambda.checker.skeletons import QUANTUM_DATA, Skeleton, substituted
from qlambda.modules.circuit_files import as_terms
from qlambda.syntax.substitution import replace_free, transform, without_annotations
from qlambda.syntax.terms import Global, Number, Term, Var
from qlambda.syntax.types import REAL


def definition_of(term: Global) -> Definition:
    assert isinstance(term.target, Definition)
    return term.target


def linked(definition: Definition, hints: tuple[Hashable, ...] = ()) -> Term:
    """Return the linked term of a definition, specialised to `hints`. The result is cached.

    `hints` holds what a run needs to know about each type variable of the definition. A hint is True if the variable
    stands for `real`, the outline of its type if it is quantum data that may reach `adj`, and otherwise False.
    """
    return linked_with_sequences(as_terms(definition), hints)


def linked_with_sequences(definition: Definition, hints: tuple[Hashable, ...]) -> Term:
    """As `linked`, but an OpenQASM file keeps its gate sequences."""
    key = "linked", hints if any(hints) else ()
    if key not in definition.cache:
        definition.cache[key] = _link(definition, hints)
    term: Term = definition.cache[key]
    return term


def _link(definition: Definition, hints: tuple[Hashable, ...]) -> Term:
    """Build the term for `linked`.

    Each use of a definition becomes a `Global` that carries the hints for its type arguments, and each numeral of type
    `real` becomes a float. A definition that failed to check gives its unchecked body.
    """
    if definition.body is None:
        assert definition.unchecked is not None
        return without_annotations(definition.unchecked)
    analysis = definition.analysis
    hint_of = dict(zip(definition.scheme.variables, hints, strict=False))
    quantum_skeletons = {variable: skeleton_of(hint) for variable, hint in hint_of.items() if isinstance(hint, tuple)}
    members = {member.name: member for member in analysis.group}

    def is_real(skeleton: Skeleton) -> bool:
        return skeleton.resolve().head == REAL or hint_of.get(skeleton.resolve()) is True

    def hint(target: Definition, variable: Skeleton, argument: Skeleton) -> Hashable:
        if target.needs_type_arguments and variable.sort == QUANTUM_DATA:
            return outline_of(substituted(argument, quantum_skeletons))
        return bool(variable.sort) and is_real(argument)

    def reference(target: Definition, arguments: Sequence[Skeleton], span: Span) -> Global:
        if not arguments:
            return Global(target, span)
        return Global(target, span, tuple(map(partial(hint, target), target.scheme.variables, arguments)))

    def resolve(name: Var) -> Global:
        if name in analysis.uses:
            return reference(*analysis.uses[name], name.span)
        member = members[name.name]  # A recursive call is at the member's own type variables.
        return reference(member, member.scheme.variables, name.span)

    def link_node(term: Term) -> Term:
        if term in analysis.uses and not (type(term) is Global and term.hints):
            return reference(*analysis.uses[term], term.span)
        if type(term) is Number and is_real(analysis.skeletons[term]):
            try:
                return Number(float(term.value), term.span)
            except OverflowError:
                raise error("arithmetic", "the number is too large for a real", term.span) from None
        return term

    term = transform(replace_free(definition.body, resolve) if analysis.recursive else definition.body, link_node)
    return without_annotations(term) if analysis.annotations else term


def changes_type(adjoint: Global) -> tuple[Outline, Outline] | None:
    """Return the argument and result types of the function under this `adj`, or None if they are the same."""
    taken, given = adjoint.hints or ((), ())
    assert isinstance(taken, tuple) and isinstance(given, tuple)
    return None if taken == given else (taken, given)
