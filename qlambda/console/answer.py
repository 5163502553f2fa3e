"""One result, in each form that someone may ask for. A form is made only when it is wanted."""

from collections.abc import Callable, Iterable
from typing import Any

from attrs import frozen

from qlambda.base.diagnostics import Diagnostic
from qlambda.views.style import Style


@frozen
class Answer:
    text: Callable[[Style], Iterable[str]]
    json: Callable[[], Any] = dict
    latex: Callable[[], list[str]] | None = None
    svg: Callable[[], str] | None = None
    is_false: bool = False
    """The claim that was put does not hold."""
    diagnostics: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    inputs: tuple[str, ...] = ()
    """The files that it was made from."""

    @staticmethod
    def of_text(*lines: str) -> "Answer":
        return Answer(lambda style: lines)
