"""Harnesses: terms of first-order type that call a term as a context would.

The parameters of a harness are the finite data of the term's input. Each real and each function of that input is a
name, such as `t0` or `f0`, which is bound afterwards: to an unknown for a proof, or to a sample for a refutation. Each
function in the term's result is called as often as `uses` says, so that the harness returns data.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.checking import Constant
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import product_of
from qlambda.checker.skeletons import Skeleton
from qlambda.denotation.instances import RECURSION, heads_in, is_finite
from qlambda.evaluator.values import Injection, Value, linked_list, map_leaves, nested_pairs, side_name
from qlambda.proofs.quantifiers.sources import (
    applied_text,
    checked,
    constructors_in,
    fields_by_side,
    list_text,
)
from qlambda.symbolic.polynomials import unknown_real
from qlambda.syntax.primitives import Primitive
from qlambda.syntax.printer import tuple_text
from qlambda.syntax.types import ARROW, BIT, INT, LIST, QBIT, REAL, TENSOR, UNIT

Path: TypeAlias = tuple[int, ...]
"""A position in a type, as the index of the part to take at each level."""

Lengths: TypeAlias = int | Mapping[Path, int]
"""One length for every list of the input, or a length for each position that has a list."""


def is_inside(inner: Path, outer: Path) -> bool:
    """Whether one position is a proper part of another."""
    return inner != outer and inner[: len(outer)] == outer


def has_harness(skeleton: Skeleton) -> bool:
    """Whether the input has no int, no recursive type and only functions on finite data.

    A function in the result must be the result itself, or a part of a tuple.
    """
    pending = [skeleton]
    while pending:
        node = pending.pop().resolve()
        if node.head == ARROW and not _can_supply(node.parts[0]):
            return False
        if node.head in (ARROW, TENSOR):
            pending += node.parts[1:] if node.head == ARROW else node.parts
        elif ARROW in heads_in(node):
            return False
    return True


def _can_supply(skeleton: Skeleton) -> bool:
    if not heads_in(skeleton).isdisjoint((INT, RECURSION)):
        return False
    pending = [skeleton]
    while pending:
        node = pending.pop().resolve()
        if node.head != ARROW:
            pending += [field for _, fields in fields_by_side(node) for field in fields]
        elif ARROW in heads_in(*node.parts) or not is_finite(node):
            return False
    return True


class Bindings(NamedTuple):
    """What the reals and the functions of a harness stand for."""

    texts: Mapping[str, str]
    """A term for some of the names, in the order in which they are bound."""
    names: Mapping[str, Definition]
    """The other names that the harness and these terms use."""
    inputs: Sequence[tuple[str, Skeleton]] = ()
    """More parameters for the harness."""
    outputs: Sequence[str] = ()
    """More results, which are evaluated after the term's."""


class Harness:
    """The harness for one shape of a term's input."""

    def __init__(
        self,
        term: Definition,
        lengths: Lengths,
        uses: Mapping[Path, int],
        choices: Sequence[int] = (),
        stop_at: Path | None = None,
    ) -> None:
        """`uses` says how often to call the function at a position of the type. The default is once.

        `choices` picks a constructor for each sum that holds a real or a function. The default is the first. With
        `stop_at`, the harness returns the function at that position instead of calling it.
        """
        self.term = term
        self.variables: dict[str, Skeleton] = {}
        self.reals: list[str] = []
        self.functions: dict[str, Skeleton] = {}
        self.lists: list[Path] = []
        """The positions of the lists that are written out, element by element."""
        self.options: list[int] = []
        """For each choice, how many constructors there were."""
        self._lengths = lengths
        self._uses = uses
        self._choices = choices
        self._stop_at = stop_at
        self._arguments: list[Value] = []
        """The arguments of all the calls, with names for their leaves."""
        self._sums: list[Skeleton] = []
        """The types whose constructors are written out in those arguments."""
        self.body = run(self._use("term", term.scheme.skeleton, ()))

    def for_term(self, term: Definition) -> "Harness":
        """The same harness, for another term of the same type."""
        return Harness(term, self._lengths, self._uses, self._choices, self._stop_at)

    def _use(self, text: str, skeleton: Skeleton, path: Path) -> Recursion[str]:
        """Return a term that calls the functions in the value of `text`, and gathers their results."""
        node = skeleton.resolve()
        if path == self._stop_at:
            return f"<{text}, ()>"  # Alone, its parameters would count as the harness's own.
        if node.head != ARROW and ARROW not in heads_in(node):
            return text
        if self._stop_at is not None and not is_inside(self._stop_at, path):
            return f"(let _ = {text} in ())"
        name = f"r{len(path)}"
        if node.head == TENSOR:
            names = [name, f"{name}'"]
            parts = yield each(self._use(names[index], node.parts[index], (*path, index)) for index in (0, 1))
            return f"(let {tuple_text(names)} = {text} in {tuple_text(parts)})"
        count, results = self._uses.get(path, 1), []
        for _ in range(count):
            argument, template = yield self._supply(node.parts[0], (*path, 0))
            self._arguments.append(template)
            results.append((yield self._use(f"{text if count == 1 else name} {argument}", node.parts[1], (*path, 1))))
        return results[0] if count == 1 else f"(let {name} = {text} in {tuple_text(results)})"

    def _supply(self, skeleton: Skeleton, path: Path) -> Recursion[tuple[str, Value]]:
        """Return an argument of some type, as a term and as a value with names for leaves."""
        node = skeleton.resolve()
        if node.head == REAL:
            self.reals.append(name := f"t{len(self.reals)}")
            return name, name
        if node.head == ARROW:
            self.functions[name := f"f{len(self.functions)}"] = node
            return name, name
        heads = heads_in(node)
        if heads.isdisjoint((REAL, ARROW)) and (LIST not in heads or isinstance(self._lengths, int)):
            self.variables[name := f"x{len(self.variables)}"] = node
            return name, name
        if node.head == LIST:
            self.lists.append(path)
            length = self._lengths if isinstance(self._lengths, int) else self._lengths.get(path, 1)
            texts, values = yield self._supply_all([(node.parts[0], (*path, 0))] * length)
            return list_text(texts), linked_list(values)
        if node.head == TENSOR:
            texts, values = yield self._supply_all([(part, (*path, index)) for index, part in enumerate(node.parts)])
            return tuple_text(texts), tuple(values)
        sides, number = fields_by_side(node), len(self.options)
        self.options.append(len(sides))
        self._sums.append(node)
        side, fields = sides[self._choices[number] if number < len(self._choices) else 0]
        texts, values = yield self._supply_all([(field, (*path, side, index)) for index, field in enumerate(fields)])
        return applied_text(side_name(side), texts), Injection(side, nested_pairs(values))

    def _supply_all(self, parts: Sequence[tuple[Skeleton, Path]]) -> Recursion[tuple[list[str], list[Value]]]:
        supplied = yield each(self._supply(*part) for part in parts)
        return [text for text, _ in supplied], [value for _, value in supplied]

    def text(self, bindings: Bindings) -> str:
        """The harness as a function of one tuple, in which `term` is free."""
        pattern = tuple_text([*self.variables, *(name for name, _ in bindings.inputs)])
        lets = "".join(f"let {name} = {text} in " for name, text in bindings.texts.items())
        return f"\\{pattern}. {lets}{tuple_text([self.body, *bindings.outputs])}"

    def definition(self, bindings: Bindings) -> Definition:
        """Check the harness. Its term is evaluated once for each call of the harness."""
        parameter = product_of([*self.variables.values(), *(skeleton for _, skeleton in bindings.inputs)])
        # No other constructor is in scope, since it may hide a gate that the term for a function needs.
        names = {**constructors_in(*self._sums, *self.functions.values()), **bindings.names, "term": self.term}
        definition = checked(self.text(bindings), names, Skeleton(ARROW, (parameter, Skeleton())))
        definition.span = self.term.span
        return definition

    def input_of_term(self, data: Sequence[Value], texts: Mapping[str, str]) -> Value:
        """All the arguments as one value for printing, given the harness's data and terms for its other names."""
        values = {**texts, **dict(zip(self.variables, data, strict=True))}
        return map_leaves(nested_pairs(self._arguments), values.__getitem__)

    def zeros(self) -> dict[str, str]:
        """For each parameter, a term for the value that has only zeros and first constructors."""

        def zero(skeleton: Skeleton) -> Recursion[str]:
            node = skeleton.resolve()
            if not node.parts and node.head in (BIT, QBIT, UNIT):
                return {BIT: "0", QBIT: "(new 0)", UNIT: "()"}[node.head]
            if node.head == LIST:
                return f"(map (\\_. {(yield zero(node.parts[0]))}) (range {self._lengths}))"
            if node.head == TENSOR:
                return tuple_text((yield each(map(zero, node.parts))))
            side, fields = fields_by_side(node)[0]
            return applied_text(side_name(side), (yield each(map(zero, fields))))

        return {name: run(zero(skeleton)) for name, skeleton in self.variables.items()}


def unknown_reals(names: Iterable[str]) -> dict[str, Definition]:
    """A constant for each name, whose value is an unknown real."""
    return {name: Constant(Primitive(name, "real", 0, "", partial(cast(Any, unknown_real), name))) for name in names}


def harnesses_for(
    terms: Sequence[Definition], lengths: Lengths, uses: Mapping[Path, int], stop_at: Path | None = None
) -> Iterator[list[Harness]]:
    """Yield a harness for each term, once for every shape of the input."""
    choices: list[int] = []
    while True:
        yield (harnesses := [Harness(term, lengths, uses, choices, stop_at) for term in terms])
        options = harnesses[0].options
        choices += [0] * (len(options) - len(choices))
        while choices and choices[-1] + 1 == options[len(choices) - 1]:
            choices.pop()
        if not choices:
            return
        choices[-1] += 1
