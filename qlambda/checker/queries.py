"""The types at which terms are compared: one type for both sides of an equivalence, and predicates for a triple."""

from collections.abc import Sequence

from qlambda.base.diagnostics import Note, error
from qlambda.base.source import NOWHERE, Span
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import BASE, Clash, Skeleton, fresh_variables, show_skeletons, substituted, unify
from qlambda.syntax.types import ARROW, BIT, QBIT, TENSOR, joined

DIFFERENT_TYPES = "the two terms have different types, `{1}` and `{0}`"


def open_skeleton(definition: Definition) -> Skeleton:
    """Return the skeleton of a definition with fresh type variables, which can be unified without changing it."""
    return substituted(definition.scheme.skeleton, fresh_variables(definition.scheme.variables))


def uncurried(skeleton: Skeleton) -> tuple[list[Skeleton], Skeleton]:
    """Split a function type into its parameters and its result: `A ⊸ B ⊸ C` gives `[A, B]` and `C`."""
    parameters = []
    while (skeleton := skeleton.resolve()).head == ARROW:
        parameters.append(skeleton.parts[0])
        skeleton = skeleton.parts[1]
    return parameters, skeleton


def product_of(factors: Sequence[Skeleton]) -> Skeleton:
    """Return the skeleton of a tuple. With no factors, it is the unit."""
    return joined(factors, Skeleton)


def is_type_of_unitary(skeleton: Skeleton) -> bool:
    """Whether a type is that of a function from a tuple of qubits to a tuple of as many."""

    def width(root: Skeleton) -> int | None:
        nodes = [root]
        for node in nodes:
            nodes += node.resolve().parts
        heads = [node.resolve().head for node in nodes]
        return heads.count(QBIT) if {QBIT, TENSOR}.issuperset(heads) else None

    function = skeleton.resolve()
    return function.head == ARROW and width(function.parts[0]) == width(function.parts[1]) is not None


def require_same(first: Skeleton, second: Skeleton, complaint: str, blamed: Span, other: Span = NOWHERE) -> None:
    """Unify two skeletons, or raise a `type-mismatch` at `blamed`. `complaint` has a `{}` for each of the two types."""
    shown = show_skeletons(first, second)
    try:
        unify(first, second)
    except Clash:
        notes = [Note(f"this has `{shown[1]}`", other)]
        raise error("type-mismatch", complaint.format(*shown), blamed, notes=notes) from None


def as_two_sides(first: Definition, second: Definition, must_agree: bool = True) -> list[tuple[Definition, Skeleton]]:
    """Return each side of an equivalence with its skeleton. If `must_agree`, the two skeletons are unified."""
    first_skeleton, second_skeleton = open_skeleton(first), open_skeleton(second)
    if must_agree:
        require_same(second_skeleton, first_skeleton, DIFFERENT_TYPES, second.span, first.span)
    return [(first, first_skeleton), (second, second_skeleton)]


def as_a_triple(
    subject: Definition, post: Definition | None, pre: Definition | None
) -> list[tuple[Definition, Skeleton]]:
    """Return the subject, the postcondition and the precondition, if given, each with its skeleton.

    The postcondition must be a predicate on the subject's result, and the precondition one on its arguments.
    """
    subject_skeleton = open_skeleton(subject)
    pairs = [(subject, subject_skeleton)]
    parameters, result = uncurried(subject_skeleton)
    for predicate, domain, role in ((post, result, "post"), (pre, product_of(parameters), "pre")):
        if predicate is not None:
            skeleton = open_skeleton(predicate)
            pairs.append((predicate, skeleton))
            complaint = f"the {role}condition has type `{{}}`, and a predicate here has type `{{}}`"
            if role == "pre" and not parameters:
                complaint += ", such as `\\(). 1`"
            require_same(skeleton, Skeleton(ARROW, (domain, BASE[BIT])), complaint, predicate.span)
    return pairs
