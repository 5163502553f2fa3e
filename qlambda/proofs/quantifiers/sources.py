"""Helpers for the terms that the prover writes as source text. Of the user's text, it holds only constructors."""

from collections.abc import Mapping, Sequence

from qlambda.base.source import Source
from qlambda.checker.checking import check_term
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import Skeleton, alternatives, reachable
from qlambda.modules.prelude import base_scope
from qlambda.syntax.parser import parse_term
from qlambda.syntax.types import Constructor, DataType, field_types


def checked(text: str, names: Mapping[str, Definition] | None = None, at: Skeleton | None = None) -> Definition:
    """Check a term in the scope of the prelude and some more names.

    It counts as library code, so a run-time error is never placed in it.
    """
    scope = base_scope()
    scope.definitions.update(names or {})
    scope.has_data = any(definition.constructor is not None for definition in (names or {}).values())
    return check_term(parse_term(Source("<claim>", text, is_library=True)), scope, at=at)


def constructors_in(*skeletons: Skeleton) -> dict[str, Definition]:
    """Definitions for the constructors that values of some types without recursion can have."""
    definitions, pending = dict[str, Definition](), list(skeletons)
    while pending:
        data_types = [node for node in reachable([pending.pop()]) if isinstance(node.head, DataType)]
        for side, payload in (alternative for node in data_types for alternative in alternatives(node)):
            assert isinstance(side, Constructor)
            definitions[side.name] = Definition(side.name)
            definitions[side.name].constructor = side
            pending.append(payload)
    return definitions


def fields_by_side(node: Skeleton) -> list[tuple[int, list[Skeleton]]]:
    """Each constructor of a sum or a data type, with the types of its fields."""
    if isinstance(node.head, DataType):
        return [(side, field_types(side, node.parts, Skeleton)) for side in node.head.constructors]
    return [(side, [part]) for side, part in enumerate(node.parts)]


def list_text(items: Sequence[str]) -> str:
    return f"[{', '.join(items)}]"


def applied_text(head: str, arguments: Sequence[str]) -> str:
    """An application in parentheses, which is also a pattern if its head is a constructor."""
    return f"({' '.join([head, *arguments])})" if arguments else head
