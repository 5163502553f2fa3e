"""Guesses at reals and functions for which a claim fails. A guess counts only once its instance has been refuted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import Skeleton
from qlambda.modules.linking import definition_of, linked
from qlambda.proofs.quantifiers.functions import DIVERGES, NEVER_RETURNS, on_wires, unitary, wires_for
from qlambda.proofs.quantifiers.sources import checked
from qlambda.syntax.printer import tuple_text
from qlambda.syntax.terms import Global, Number, subterms

_GATES = ("H", "compose T H", "S", "X", "CNOT", "SWAP")
_SIMPLE_FUNCTIONS = (*_GATES, "reset", "meas", "new", "not", "id", "\\_. 0", "\\_. 1", "\\_. coin", "\\_. ()")
_ROUNDS_OF_SIMPLE_FUNCTIONS, _ROUNDS_OF_RANDOM_FUNCTIONS, _ROUNDS_OF_RANDOM_REALS = 6, 4, 3
_MOST_NUMERALS, _MOST_DEFINITIONS = 8, 50

LARGE = 500.0
"""Beyond this, rounding in a run can move an angle by more than the tolerance."""


class Sample(NamedTuple):
    """Terms for the reals and the functions of a harness."""

    texts: Mapping[str, str]
    scale: float = 1.0
    """The size of its largest real."""
    never_returns: bool = False


def samples(
    reals: Sequence[str], holes: Mapping[str, Skeleton], unitaries: Mapping[str, Skeleton], terms: Sequence[Definition]
) -> Iterator[Sample]:
    """Yield samples: those that are easiest to read first, then generic ones, and last those with very large reals."""
    random = Random(0)

    def sample(functions: Mapping[str, str], value: float | None = None, scale: float = 3.0) -> Sample:
        values = [_random_real(random, scale) if value is None else value for _ in reals]
        texts = {**dict(zip(reals, map(repr, values), strict=True)), **functions}
        return Sample(texts, max(map(abs, values), default=1.0), NEVER_RETURNS in functions.values())

    def generic(may_diverge: bool = False) -> dict[str, str]:
        angles = iter(lambda: f"({_random_real(random)})", None)
        texts = {name: unitary(function, angles) for name, function in unitaries.items()}
        return texts | {name: _random_channel(function, angles, may_diverge) for name, function in holes.items()}

    simple = {name: _that_fit(_SIMPLE_FUNCTIONS, function) for name, function in holes.items()}
    simple |= {name: _that_fit(_GATES, function) for name, function in unitaries.items()}
    for number in range(_ROUNDS_OF_SIMPLE_FUNCTIONS if simple else 0):
        chosen = {name: texts[(number + k) % len(texts)] for k, (name, texts) in enumerate(simple.items()) if texts}
        if any(number < len(texts) for texts in simple.values()):
            yield sample(generic() | chosen)
        if number == 2:  # A generic function shows nearly any difference, so it should not wait long.
            yield sample(generic())
    for name in holes:
        yield sample(generic() | {name: NEVER_RETURNS})
    for round_number in range(_ROUNDS_OF_RANDOM_FUNCTIONS if simple else 0):
        yield sample(generic(may_diverge=round_number % 2 == 1))
    if reals:
        yield from (sample(generic()) for _ in range(_ROUNDS_OF_RANDOM_REALS))
        near_numerals = [numeral + step for numeral in _numerals(terms) for step in (0, 0.5)]
        yield from (sample(generic(), value) for value in dict.fromkeys([0.0, -1.0, math.pi, *near_numerals]))
        yield from (sample(generic(), scale=scale) for scale in (30, 30, 1e3, 1e6, 1e9))


def _random_real(random: Random, scale: float = 3.0) -> float:
    """A real with few digits, and not near 0."""
    return round(random.choice((-1, 1, 1)) * random.uniform(0.1, 1) * scale, 1)


def _that_fit(texts: Sequence[str], function: Skeleton) -> list[str]:
    def fits(text: str) -> bool:
        try:
            checked(text, at=function)
        except QLambdaError:
            return False
        return True

    return list(filter(fits, texts))


def _random_channel(function: Skeleton, angles: Iterator[str], may_diverge: bool) -> str:
    """A function that entangles its argument with one more qubit, and drops that or diverges if it is 1."""
    wires, lets = [*wires_for(function), "a"], ["a = new 0"]
    for _ in range(2):
        lets += [f"{wire} = Rz {next(angles)} (Ry {next(angles)} {wire})" for wire in wires]
        pairs = map(tuple_text, zip(wires, [*wires[1:], wires[0]], strict=True))
        lets += [f"{pair} = ctrl (Ry {next(angles)}) {pair}" for pair in pairs]
    return on_wires(function, lets, f"if meas a then ({DIVERGES}) else " if may_diverge else "")


def _numerals(terms: Sequence[Definition]) -> list[float]:
    """Some real numerals in the user's code, and their negatives, since a term may compare its input with one."""
    definitions, numerals = list(terms), dict[float, None]()
    for definition in definitions:
        for part in subterms(linked(definition)):
            if isinstance(part, Number) and isinstance(part.value, float):
                numerals[part.value] = None
            elif isinstance(part, Global) and len(definitions) < _MOST_DEFINITIONS:
                used = definition_of(part)
                if used.body is not None and not used.span.source.is_library and used not in definitions:
                    definitions.append(used)
    return [sign * numeral for numeral in list(numerals)[:_MOST_NUMERALS] for sign in (1, -1)]
