"""The prelude, whose definitions are each read and checked when a program first uses them. That keeps start-up short.

So each must have a name of its own, and be a `def` with no `and`.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from qlambda.checker.checking import CONSTANTS, check_group
from qlambda.checker.definitions import Definition
from qlambda.checker.scope import Scope
from qlambda.modules.library import library_source
from qlambda.syntax.declarations import Def
from qlambda.syntax.parser import Parser


class _Waiting(Definition):
    """It becomes a plain definition as soon as more than its name is asked of it."""

    def __init__(self, name: str, checked: Callable[[], Definition]) -> None:
        self.__dict__.update(name=name, checked=checked)

    def __getattribute__(self, attribute: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        if attribute not in ("name", "__dict__", "__class__"):
            twin = own["checked"]()  # Checked apart, so that an interrupt leaves this one waiting.
            twin.shapes.group = [self]
            own.update(vars(twin))
            self.__class__ = Definition  # type: ignore[assignment]
        return object.__getattribute__(self, attribute)


def _checked(parser: Parser, position: int, scope: Scope) -> Definition:
    declaration = parser.declaration_at(position)
    assert isinstance(declaration, Def)
    (name,), (body,) = declaration.names, declaration.bodies
    definition = Definition(name.name, name.span, body)
    check_group([definition], declaration.recursive, scope)
    return definition


@cache
def _prelude() -> Scope:
    parser, scope = Parser(library_source("prelude")), Scope(dict(CONSTANTS))
    for position, token in enumerate(tokens := parser.tokens):
        if token.kind == "def":
            name = tokens[position + 1 + (tokens[position + 1].kind == "rec")].text
            scope.add([_Waiting(name, partial(_checked, parser, position, scope))])
    return scope


def base_scope() -> Scope:
    """The constants and the prelude."""
    return _prelude().copy()
