"""Core bits, ints and reals during translation: a Python number if the value is known, and otherwise a term."""

import math
from functools import lru_cache
from typing import TypeAlias, TypeGuard

from qlambda.base.source import Span
from qlambda.frontends.core_terms import number
from qlambda.quantum.gates import exact_pi_multiple
from qlambda.syntax.terms import Number, Operator, Term, Var

Core: TypeAlias = int | float | Term

_COMMON_DENOMINATOR = 4096 * 315


def is_known(value: object) -> TypeGuard[int | float]:
    """Whether a value is known at translation time."""
    return isinstance(value, (int, float))


def as_term(value: Core, span: Span) -> Term:
    """Convert a value to a term. A simple rational multiple of π is written in terms of `pi`."""
    if isinstance(value, float):
        return _fraction_of_pi(value, span) or number(value, span)
    return number(value, span) if isinstance(value, int) else value


@lru_cache(maxsize=1024)
def _fraction_of_pi(value: float, span: Span) -> Term | None:
    """Return a term such as `3 * pi / 4` that evaluates to exactly `value`, or None if none is found."""
    is_likely = 0 < abs(value) < 1e4 and abs(math.remainder(value / math.pi * _COMMON_DENOMINATOR, 1)) < 1e-5
    if not is_likely or (ratio := exact_pi_multiple(abs(value))) is None:
        return None
    term: Term = Var("pi", span)
    numerator, denominator = ratio.as_integer_ratio()
    if numerator > 1:
        term = Operator("*", (Number(numerator, span), term), span)
    if denominator > 1:
        term = Operator("/", (term, Number(denominator, span)), span)
    return term if value > 0 else Operator("-", (term,), span)
