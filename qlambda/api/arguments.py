"""What a caller's arguments must be, and the guard around every call."""

import operator
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import ParamSpec, TypeVar

from qlambda.base.decoding import read_text
from qlambda.base.diagnostics import error
from qlambda.base.limits import Limits, default_max_memory
from qlambda.base.source import Source

P = ParamSpec("P")
R = TypeVar("R")


def guarded(function: Callable[P, R]) -> Callable[P, R]:
    """Running out of Python's own memory or stack is a failure like any other."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return function(*arguments, **keywords)
        except MemoryError:
            failure = error("memory-limit", "the machine ran out of memory", help="a lower --max-memory stops sooner")
        except RecursionError:
            failure = error("nesting-limit", "the program is nested too deeply for this operation")
        raise failure

    return call


def whole_number(value: object, name: str, least: int | None = None) -> int:
    try:
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        raise error("usage", f"{name} must be a whole number, and is {value!r}") from None
    if least is not None and not least <= number < 2**63:
        raise error("usage", f"{name} must be from {least} to 2^63 - 1, and is {number}")
    return number


def valid_seed(seed: int | None) -> int | None:
    return None if seed is None else whole_number(seed, "the seed")


def valid_tolerance(tolerance: float) -> float:
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise error("usage", f"the tolerance must be above 0 and below 1, and is {tolerance!r}")
    return float(tolerance)


def valid_limits(max_steps: int, max_memory: int | None) -> Limits:
    memory = default_max_memory() if max_memory is None else whole_number(max_memory, "max_memory", 1)
    return Limits(whole_number(max_steps, "max_steps", 1), memory)


def source_of(text: str | Source, name: str) -> Source:
    if not isinstance(text, str | Source):
        raise error("usage", f"source text must be a str, and is {type(text).__name__}")
    return text if isinstance(text, Source) else read_text(name, text)
