"""Names with their types and comments, for `:doc` and `:browse`."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from attrs import evolve

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import NOWHERE, Source
from qlambda.checker.definitions import Definition, heading_of
from qlambda.modules.loader import Loader
from qlambda.syntax.types import Type


class Documented(NamedTuple):
    name: str
    type: Type
    comment: str


def documented(definitions: Mapping[str, Definition]) -> list[Documented]:
    return [Documented(name, each.type, each.doc) for name, each in definitions.items()]


def module_named(name: str, loaded: Iterable[str]) -> tuple[str, list[Documented]]:
    """The comment at the top of a module, and its definitions. It is a loaded file, or can be imported."""
    folder = next((os.path.dirname(path) for path in loaded if os.path.basename(path).startswith(f"{name}.")), "")
    loader, request = Loader(), Source("", f"import {name}")
    module = loader.load(request, folder)
    if module.diagnostics:
        raise QLambdaError(
            evolve(each, span=NOWHERE) if each.span.source is request else each for each in module.diagnostics
        )
    return heading_of(list(loader.modules.values())[-1].source), documented(module.imported[0][1].definitions)
