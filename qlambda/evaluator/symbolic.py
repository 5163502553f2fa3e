"""Values that a program may carry around before anyone says what they are.

Looking ahead past a measurement uses unknown bits. Recording a circuit also uses sums of them, so that an angle
or a number made from measured bits does not split the recording in two for each bit.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any


class Inspected(Exception):
    """The program needs to know this bit."""

    def __init__(self, bit: "Unknown") -> None:
        self.bit = bit


class _Affine:
    """Adding and scaling keep a value symbolic. Anything else has to look at its bits."""

    __slots__ = ()

    def __add__(self, other: Any) -> "Sum":
        own, theirs = as_sum(self), as_sum(other)
        weights = dict(own.weights)
        for bit, weight in theirs.weights.items():
            weights[bit] = weights.get(bit, 0) + weight
        return Sum(own.constant + theirs.constant, {bit: weight for bit, weight in weights.items() if weight})

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Sum":
        return self.__add__(as_sum(other).scaled(-1))

    def __rsub__(self, other: Any) -> "Sum":
        return as_sum(self).scaled(-1).__add__(other)

    def __mul__(self, other: Any) -> "Sum":
        return as_sum(self).scaled(known(other))

    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return bool(known(self))

    def __lt__(self, other: Any) -> Any:
        return _ordered(operator.lt, self, other)

    def __le__(self, other: Any) -> Any:
        return _ordered(operator.le, self, other)

    def __gt__(self, other: Any) -> Any:
        return _ordered(operator.gt, self, other)

    def __ge__(self, other: Any) -> Any:
        return _ordered(operator.ge, self, other)

    def __floordiv__(self, other: Any) -> Any:
        return known(self) // known(other)

    def __mod__(self, other: Any) -> Any:
        return known(self) % known(other)


class Unknown(_Affine):
    """A bit, or an int that is 0 or 1. Looking at it raises `Inspected`, unless a value is `assumed` for now."""

    __slots__ = ("assumed", "origin")

    def __init__(self, origin: int) -> None:
        self.origin = origin
        self.assumed: int | None = None


class Sum(_Affine):
    """A number: `constant`, plus a weight for each unknown bit that is 1."""

    __slots__ = ("constant", "weights")

    def __init__(self, constant: float, weights: dict[Unknown, float]) -> None:
        self.constant = constant
        self.weights = weights

    def scaled(self, factor: float) -> "Sum":
        return Sum(self.constant * factor, {bit: weight * factor for bit, weight in self.weights.items()})


def as_sum(number: Any) -> Sum:
    if type(number) is Sum:
        return number
    return Sum(0, {number: 1}) if type(number) is Unknown else Sum(number, {})


def _ordered(order: Callable[[Any, Any], bool], left: Any, right: Any) -> bool:
    """Compare ints from their weightiest bits down, and look no further than is needed."""
    gap = as_sum(left) - right
    if not all(type(number) is int for number in (gap.constant, *gap.weights.values())):
        return order(known(left), known(right))
    settled = gap.constant + sum(weight for bit, weight in gap.weights.items() if bit.assumed)
    unsettled = {bit: weight for bit, weight in gap.weights.items() if bit.assumed is None}
    lowest, highest = (settled + sum(pick(weight, 0) for weight in unsettled.values()) for pick in (min, max))
    if order(lowest, 0) != order(highest, 0):
        raise Inspected(max(unsettled, key=lambda bit: abs(unsettled[bit])))
    return order(lowest, 0)


def known(leaf: Any) -> Any:
    """The plain value of a bit or a number."""
    if type(leaf) is Unknown:
        if leaf.assumed is None:
            raise Inspected(leaf)
        return leaf.assumed
    if type(leaf) is Sum:
        return leaf.constant + sum(weight * known(bit) for bit, weight in leaf.weights.items())
    return leaf


@contextmanager
def assuming(values: Mapping[Unknown, int]) -> Iterator[None]:
    for bit, value in values.items():
        bit.assumed = value
    try:
        yield
    finally:
        for bit in values:
            bit.assumed = None
