"""How often a context must call the functions that a term returns, to see all that it can.

A function with a `!` holds no qubit, so it is one fixed map unless a measurement chose it. Then it is a distribution
over maps, and calling it j times shows that distribution's j-th moment. Two distributions on m and n points are equal
if their moments are, up to the order m + n - 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from qlambda.base.diagnostics import QLambdaError
from qlambda.circuits.circuit import Circuit, Fail, Measure, While, statements_in
from qlambda.denotation.reuse import shared_bangs
from qlambda.evaluator.values import distinct_parts
from qlambda.proofs.kernel.lowering import Unsupported
from qlambda.proofs.kernel.recordings import circuits_of
from qlambda.proofs.quantifiers.functions import NEVER_RETURNS
from qlambda.proofs.quantifiers.harnesses import Bindings, Lengths, Path, harnesses_for, is_inside, unknown_reals
from qlambda.proofs.quantifiers.holes import is_call, marked
from qlambda.proofs.quantifiers.problems import Problem
from qlambda.symbolic.bits import INPUT, cone
from qlambda.symbolic.unknowns import bits_in
from qlambda.syntax.types import ARROW, TENSOR, Type

_MOST_USES = 64


class _Stage(NamedTuple):
    """What one term does up to the point where it has made some function."""

    effects: int = 0
    """How many of its statements a context could notice: measurements, calls of its functions, loops and errors."""
    closures: int = 1
    """A bound on the number of values that the function can have, for one input."""
    shapes: int = 1


class Uses:
    """The numbers of calls that decide a claim. Making it may raise `Unsupported`."""

    def __init__(self, problem: Problem, lengths: Lengths) -> None:
        self._problem = problem
        self._lengths = lengths
        self.most: dict[Path, int] = {}
        """For each function that takes some effect to make, the most calls that are needed."""
        functions = dict(_functions_in_result(problem))
        last = [path for path in functions if not any(is_inside(other, path) for other in functions)]
        if not any(stage.effects for path in last for stage in self._stages(path)):
            return  # That is so of nearly every term.
        stages = {path: self._stages(path) for path in functions}
        for path, is_duplicable in functions.items():
            outer = [other for other in functions if is_inside(path, other)]
            if _has_new_effects(stages[path], stages[outer[-1]] if outer else None):
                self.most[path] = 1
            reusable = [other for other in outer if functions[other]]
            if is_duplicable and _has_new_effects(stages[path], stages[reusable[-1]] if reusable else None):
                self.most[path] = sum(stage.closures for stage in stages[path]) - 1
        if max(self.most.values(), default=1) > _MOST_USES:
            raise Unsupported("measurements choose among too many functions with a `!`")

    def _stages(self, path: Path) -> list[_Stage]:
        """Record each term up to the function at this position."""
        sides: list[list[tuple[Circuit, Sequence[str]]]] = [[], []]
        for harnesses in harnesses_for(self._problem.terms, self._lengths, {}, stop_at=path):
            for side, harness in zip(sides, harnesses, strict=True):
                marks, reals = marked(harness.functions), unknown_reals(harness.reals)
                try:
                    term = harness.definition(Bindings(marks.texts, {**marks.names, **reals}))
                except QLambdaError:  # A function must be pure, so it can be noticed only if it does not return.
                    term = harness.definition(Bindings(dict.fromkeys(harness.functions, NEVER_RETURNS), reals))
                circuits = circuits_of(term, self._problem.length, self._problem.limits)
                side += [(circuit, list(harness.functions)) for circuit in circuits]
        return [
            _Stage(max(_effects(*each) for each in side), max(_closures(circuit) for circuit, _ in side), len(side))
            for side in sides
        ]

    @staticmethod
    def guessed(problem: Problem) -> list[Mapping[Path, int]]:
        """Uses to try for a refutation, where the terms have no circuits: each function once, never, or twice."""
        functions = dict(_functions_in_result(problem))
        return [{}, *({path: 0} for path in functions), *({path: 2} for path in functions if functions[path])]

    def for_total_functions(self) -> list[Mapping[Path, int]]:
        """The uses that decide the claim if every call returns, since a context can then ignore some results.

        The most calls would be enough. Fewer come first because their witness is shorter.
        """
        caps = sorted({min(cap, max(self.most.values(), default=1)) for cap in (1, 2, _MOST_USES)})
        return [{path: min(cap, most) for path, most in self.most.items()} for cap in caps]

    def for_partial_functions(self) -> list[Mapping[Path, int]]:
        """The other uses that are needed if a call may not return. It may raise `Unsupported`."""
        if any(most > 1 and is_inside(other, path) for path, most in self.most.items() for other in self.most):
            raise Unsupported("a function that a measurement chose gives another function, and calls may not return")
        every = (
            dict(zip(self.most, counts, strict=True)) for counts in product(*(range(n + 1) for n in self.most.values()))
        )
        return [uses for uses in every if uses not in self.for_total_functions()]


def _functions_in_result(problem: Problem) -> Iterator[tuple[Path, bool]]:
    """Yield the position of each function that the terms give, outer ones first, and whether it can have a `!`."""
    if problem.by_wires:
        return  # One of them is a circuit, which does nothing before it has all its arguments.
    pending: list[tuple[Path, Type]] = [
        ((), shared_bangs(*(term.scheme.with_possible_bangs() for term in problem.terms)))
    ]
    for path, node in pending:
        if node.head == ARROW:
            yield path, node.bang
            pending.append(((*path, 1), node.parts[1]))
        elif node.head == TENSOR:
            pending += [((*path, index), part) for index, part in enumerate(node.parts)]


def _has_new_effects(stages: Sequence[_Stage], earlier: Sequence[_Stage] | None) -> bool:
    """Whether either term may do anything that can be noticed between two stages."""
    return any(
        stage.effects and (stage.effects != before.effects or stage.shapes > 1)
        for stage, before in zip(stages, earlier or [_Stage()] * len(stages), strict=True)
    )


def _effects(circuit: Circuit, functions: Sequence[str]) -> int:
    return sum(
        isinstance(statement, Measure | While | Fail) or any(is_call(statement, name) for name in functions)
        for statement in statements_in(circuit.body)
    )


def _closures(circuit: Circuit) -> int:
    """Bound the number of values of the function that a circuit returns, by the measured bits that it holds."""
    measured = {statement.bit for statement in statements_in(circuit.body) if isinstance(statement, Measure)}
    has_loop = any(isinstance(statement, While) for statement in statements_in(circuit.body))
    total = 0
    for result in circuit.results:
        held = set(bits_in(distinct_parts(result)))
        sources = {node for node in cone(held) if node.kind == INPUT and (has_loop or node in measured)}
        total += 2 ** min(len(held), len(sources))
    return total
