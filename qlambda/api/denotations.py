"""The denotation of a checked term, and the questions that it answers."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from attrs import evolve
from numpy.typing import ArrayLike

from qlambda.base.diagnostics import error
from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.checker.skeletons import BASE, Skeleton
from qlambda.denotation.equivalence import Equivalence, compare
from qlambda.denotation.first_order import by_running
from qlambda.denotation.flat import flattened
from qlambda.denotation.higher_order import by_recursion
from qlambda.denotation.instances import (
    Instance,
    instances,
    is_finite,
    is_first_order,
    open_skeleton,
    product_of,
    require_same,
    uncurried,
)
from qlambda.denotation.maps import TOLERANCE, Input, Map, matrices_by_case, weight
from qlambda.denotation.preconditions import Observation, Precondition, judge, observation_of
from qlambda.denotation.signatures import case_count, label, signature
from qlambda.quantum.arrays import Array
from qlambda.quantum.roots import root_of
from qlambda.syntax.lexer import END
from qlambda.syntax.parser import Parser
from qlambda.syntax.types import ARROW, BIT, UNIT, Type
from qlambda.views.denotations import DenotationView
from qlambda.views.latex import display, math_type
from qlambda.views.numbers import LATEX, UNICODE
from qlambda.walks.setting import Setting

Matrices: TypeAlias = ArrayLike | Mapping[str, ArrayLike]
"""One matrix, or one for each classical case, by its printed value."""


class Denotation:
    """The density matrices of data, or the completely positive map of a function."""

    def __init__(self, map: Map, instance: Instance) -> None:
        self.map = map
        self._instance = instance
        self.type = (instance.definition if instance.origin.scheme.variables else instance.origin).type
        """The term's type, with `qbit` for any open type variable."""
        self.defaulted_to = instance.defaulted_to
        self.blocks = tuple(map.blocks)
        self.unfinished = map.unfinished
        """The probability of no result; for a function, on its worst input."""

    def apply(self, state: Matrices) -> dict[str, Array]:
        """The density matrix of each output, for this density matrix of the input."""
        return {block.output: block.matrix for block in _applied(self.map, self.type, state).blocks}

    def wp(self, post: Matrices, *, liberal: bool = False) -> dict[str | None, Array]:
        """The weakest precondition of an observation on the output, for each classical input."""
        self.map.require_first_order("a precondition")
        return judge(
            self.map,
            matrices_by_case(post, _output_sizes(self.map, self._instance), "the postcondition"),
            None,
            liberal,
        ).matrices

    def distance(self, other: "Denotation") -> float:
        """The trace distance of the normalised Choi states, for the worst classical input."""
        if not isinstance(other, Denotation):
            raise error("usage", f"a distance is to another denotation, and this is {type(other).__name__}")
        first, second = self._instance, other._instance
        require_same(second.skeleton, first.skeleton, _DIFFERENT_TYPES, second.origin, first.origin)
        return compare(self.map, other.map).distance

    def __repr__(self) -> str:
        return "\n".join([str(self.type), *DenotationView(UNICODE).map(self.map)])

    def _repr_latex_(self) -> str:
        return display([math_type(self.type), *DenotationView(LATEX).map(self.map)])


_DIFFERENT_TYPES = "the two terms have different types, `{1}` and `{0}`"


def _require_function(map: Map, type: Type) -> None:
    map.require_first_order("an input")
    if None in map.inputs:
        raise error("usage", f"a term of type `{type}` takes no input")


def _applied(map: Map, type: Type, state: Matrices) -> Map:
    _require_function(map, type)
    roots = {case: root_of(matrix) for case, matrix in matrices_by_case(state, _input_sizes(map), "the input").items()}
    if sum(weight(root) for root in roots.values()) > 1 + TOLERANCE:
        raise error("bad-matrix", "the input has a trace above 1, so it is no density matrix")
    return map.applied(roots, Input(1))


def _input_sizes(map: Map) -> dict[str | None, int]:
    return {case: entry.dimension for case, entry in map.inputs.items()}


def _output_sizes(map: Map, instance: Instance) -> dict[str | None, int]:
    """Every case of a finite type, and otherwise those that occur."""
    result = uncurried(instance.skeleton)[1]
    if is_finite(result) and case_count(result) <= 2**16:
        return {label(case): 1 << case.qubits for case in signature(result)}
    return {block.output: block.shape[0] for block in map.blocks}


def _map_of(instance: Instance, setting: Setting, tolerance: float) -> Map:
    if is_first_order(instance.skeleton):
        return by_running(instance.definition, setting, tolerance)
    return by_recursion(instance, setting, tolerance)


def denote(subject: Definition, setting: Setting, tolerance: float) -> Denotation:
    (instance,) = instances([(subject, open_skeleton(subject))])
    return Denotation(_map_of(instance, setting, tolerance), instance)


def matrix_in(source: Source) -> list[list[complex]] | None:
    """The matrix that an input spells, or None if it is a term. No input is a list, so the two cannot be confused."""
    parser = Parser(source)
    if parser.token.kind != "[":
        return None
    rows = parser.matrix()
    parser.expect(END, "of the matrix")
    return list(map(list, rows))


def denote_on(subject: Definition, given: Definition | Matrices, setting: Setting, tolerance: float) -> Denotation:
    """What a function makes of a state. The result keeps the type of the function."""
    skeleton = open_skeleton(subject)
    pairs = [(subject, skeleton)]
    if isinstance(given, Definition):
        pairs.append((given, open_skeleton(given)))
        if parameters := uncurried(skeleton)[0]:
            complaint = "the input has type `{}`, and the function takes `{}`"
            require_same(pairs[1][1], product_of(parameters), complaint, given, None)
    instance, *data = instances(pairs)
    function = Denotation(_map_of(instance, setting, tolerance), instance)
    if not isinstance(given, Definition):
        return Denotation(_applied(function.map, function.type, given), instance)
    _require_function(function.map, function.type)
    state = _map_of(data[0], setting, tolerance)
    roots: dict[str | None, Array] = {block.output: block.root for block in state.blocks}
    return Denotation(function.map.applied(roots, state.inputs[None]), instance)


def equivalence(
    first: Definition, second: Definition, settings: tuple[Setting, Setting], tolerance: float, by_wires: bool
) -> Equivalence:
    """With `by_wires`, only the order of bits and qubits counts, and not how tuples and lists group them."""
    skeletons = open_skeleton(first), open_skeleton(second)
    if not by_wires:
        require_same(skeletons[1], skeletons[0], _DIFFERENT_TYPES, second, first)
    both = instances(list(zip((first, second), skeletons, strict=True)))
    maps = [_map_of(instance, setting, tolerance) for instance, setting in zip(both, settings, strict=True)]
    if by_wires:
        maps = list(map(flattened, maps))
        if _input_sizes(maps[0]) != _input_sizes(maps[1]):
            raise error("type-mismatch", _DIFFERENT_TYPES.format(second.type, first.type), second.span)
    return evolve(compare(*maps), defaulted_to=both[0].defaulted_to or both[1].defaulted_to)


def precondition(
    subject: Definition,
    post: Definition | Matrices,
    pre: Definition | Matrices | None,
    liberal: bool,
    setting: Setting,
    tolerance: float,
) -> Precondition:
    skeleton = open_skeleton(subject)
    parameters, result = uncurried(skeleton)
    pairs = [(subject, skeleton)]
    for test, tested, role in ((post, result, "post"), (pre, product_of(parameters or [BASE[UNIT]]), "pre")):
        if isinstance(test, Definition):
            pairs.append((test, open_skeleton(test)))
            complaint = f"the {role}condition has type `{{}}`, and a test here has type `{{}}`"
            require_same(pairs[-1][1], Skeleton(ARROW, (tested, BASE[BIT])), complaint, test, None)
    instance, *tests = instances(pairs)
    program = _map_of(instance, setting, tolerance)
    program.require_first_order("a precondition")
    doubt = 0.0

    def observed(
        test: Definition | Matrices, cases: Iterable[str | None], sizes: dict[str | None, int], what: str
    ) -> Observation:
        nonlocal doubt
        if not isinstance(test, Definition):
            return matrices_by_case(test, sizes, what)
        observation, cut_off = observation_of(tests.pop(0).definition, cases, setting, tolerance)
        doubt += cut_off
        return observation

    after = observed(
        post, {block.output for block in program.blocks}, _output_sizes(program, instance), "the postcondition"
    )
    before = None if pre is None else observed(pre, program.inputs, _input_sizes(program), "the precondition")
    return evolve(judge(program, after, before, liberal, doubt), defaulted_to=instance.defaulted_to)
