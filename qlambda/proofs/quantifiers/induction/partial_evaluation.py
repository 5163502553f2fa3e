"""Partial evaluation of a term on an input with opaque parts, such as the tail of a list.

Whatever needs the value of an opaque part is *suspended*, and gives a new opaque value. What is left is a `Trace`: the
suspended computations in order, and a result. A suspension on finite data, such as a gate or a conditional on a
measured bit, can be compared by matrices or path sums. Any other, such as a `match` on an opaque list, is a *hole*.

Values are those of the evaluator, with `Opaque` leaves. A closure and a suspension are both a term with values for its
free variables. Terms that differ only in the names of variables share one `Code`, so equal code on equal values is the
same computation.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from attrs import frozen

from qlambda.base.arithmetic import OPERATORS
from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import NOWHERE
from qlambda.base.trampoline import Recursion, each, run
from qlambda.checker.checking import check_skeletons
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import product_of
from qlambda.checker.scope import Scope
from qlambda.checker.skeleton_inference import no_such_name
from qlambda.checker.skeletons import Skeleton, variables_of
from qlambda.denotation.instances import RECURSION, heads_in, is_finite
from qlambda.evaluator.instructions import Code
from qlambda.evaluator.values import (
    COMPOUND,
    Cell,
    Closure,
    Injection,
    Value,
    constructor_of,
    distinct_parts,
    parts_of,
    with_parts,
)
from qlambda.modules.linking import definition_of, linked
from qlambda.syntax import terms
from qlambda.syntax.printer import identity_of
from qlambda.syntax.substitution import copied, free_variables, with_numbered_variables
from qlambda.syntax.terms import Apply, Global, If, Lambda, LetRec, Match, Number, Operator, Pattern, Term, Var
from qlambda.syntax.types import ARROW, LIST, REAL, TENSOR, UNIT

_MOST_STEPS = 200_000
_SUBJECT = Var("the subject", NOWHERE)
_OPERANDS = [Var(f"operand {index}", NOWHERE) for index in range(3)]
_BOTH = If(_OPERANDS[0], _OPERANDS[1], Number(0, NOWHERE), NOWHERE)
_NOT = If(_OPERANDS[0], Number(0, NOWHERE), Number(1, NOWHERE), NOWHERE)

Environment = Mapping[str, Value]


class Stuck(Exception):
    """Partial evaluation cannot go on."""


@frozen(eq=False)
class Opaque:
    """A value of which only the type is known."""

    skeleton: Skeleton
    is_data: bool
    """Whether matrices or path sums can take it: finite data, a real, or a function that the claim ranges over."""

    @property
    def variable(self) -> Var:
        return Var(f"opaque {id(self)}", NOWHERE)

    @property
    def is_list(self) -> bool:
        return self.skeleton.resolve().head == LIST

    @property
    def is_function(self) -> bool:
        return self.skeleton.resolve().head == ARROW


class Suspension(NamedTuple):
    """A computation that was not done, and the opaque value that stands for its result."""

    computation: Closure
    result: Value
    is_hole: bool
    is_covered: bool
    """It is part of one side of a claim that holds, so it cannot end in a run-time error."""


class Trace(NamedTuple):
    """All that is left of a term."""

    suspensions: Sequence[Suspension]
    result: Value

    @property
    def holes(self) -> list[Suspension]:
        return [suspension for suspension in self.suspensions if suspension.is_hole]


def opaques_in(*values: Value) -> list[Opaque]:
    return list(dict.fromkeys(part for part in distinct_parts(*values) if isinstance(part, Opaque)))


def opaque_value(skeleton: Skeleton, is_data: Callable[[Skeleton], bool]) -> Value:
    """A value of some type in which all but the tuples is opaque."""

    def visit(node: Skeleton) -> Recursion[Value]:
        if (node := node.resolve()).head in (TENSOR, UNIT):
            return tuple((yield each(map(visit, node.parts))))
        return Opaque(node, is_data(node))

    return run(visit(skeleton))


def is_finite_data(node: Skeleton) -> bool:
    return node.head == REAL or (is_finite(node) and ARROW not in heads_in(node) and not variables_of(node))


def replaced(value: Value, images: Mapping[Opaque, Value]) -> Value:
    """A value with some of its opaque parts replaced, also inside closures."""

    def visit(part: Value) -> Recursion[Value]:
        if type(part) in COMPOUND:
            return with_parts(part, (yield each(map(visit, parts_of(part)))))
        return images.get(part, part) if isinstance(part, Opaque) else part

    return run(visit(value))


class Codes:
    """The table of the terms that closures and suspensions hold. Only values that share a table can be compared."""

    def __init__(self) -> None:
        self._by_identity: dict[object, Code] = {}
        self._by_node: dict[Term, tuple[Code, list[str]]] = {}
        self._names: dict[Code, list[str]] = {}

    def closure(self, term: Term, environment: Environment) -> Closure:
        if term not in self._by_node:
            code = self._by_identity.setdefault(identity_of(with_numbered_variables(term)), Code(term, 0))
            names = list(dict.fromkeys(variable.name for variable in free_variables(term)))
            self._by_node[term] = code, names
            self._names.setdefault(code, names)
        code, names = self._by_node[term]
        return Closure(code, tuple(environment[name] for name in names))

    def environment(self, closure: Closure) -> dict[str, Value]:
        return dict(zip(self._names[closure.code], closure.captured, strict=True))

    def term_of(self, value: Value) -> Term:
        """Read a value back as a term, with a variable for each opaque part. It shares nodes with other terms."""

        def visit(part: Value) -> Recursion[Term]:
            """Read back one part. A closure is its term under a `let` for each free variable."""
            inner = yield each(map(visit, parts_of(part)))
            if isinstance(part, Closure):
                term = part.code.term  # It stays whole, so that evaluating it again gives the same code.
                for name, captured in zip(self._names[part.code], inner, strict=True):
                    term = terms.Let(Var(name, NOWHERE), captured, term, NOWHERE)
                return term
            if isinstance(part, Injection):
                return terms.Inject(part.side, inner[0], NOWHERE)
            if isinstance(part, Cell):
                return terms.Cons(inner[0], inner[1], NOWHERE)
            if isinstance(part, tuple):
                return terms.tuple_of(inner, NOWHERE)
            if isinstance(part, Opaque):
                return part.variable
            return terms.Nil(NOWHERE) if part is None else Number(part, NOWHERE)

        return run(visit(value))

    def skeleton_of(self, value: Value) -> Skeleton:
        """Infer the type of a value, or of the result of a suspension, from those of its opaque parts."""
        function, skeleton = abstracted(
            [[opaque] for opaque in opaques_in(value)], self.term_of(value), result := Skeleton()
        )
        try:
            check_skeletons([Definition("", NOWHERE, function)], False, Scope(), no_such_name, skeleton)
        except QLambdaError:
            raise Stuck from None
        return result.resolve()


def abstracted(parameters: Sequence[Sequence[Opaque]], body: Term, result: Skeleton) -> tuple[Term, Skeleton]:
    """A curried function with a tuple of opaque values for each parameter, ready to be checked, and its type."""
    for group in reversed(parameters):
        body = Lambda(terms.tuple_of([opaque.variable for opaque in group], NOWHERE), body, NOWHERE)
        result = Skeleton(ARROW, (product_of([opaque.skeleton for opaque in group]), result))
    return copied(body), result


class PartialEvaluator:
    """Evaluates terms by value, and gathers what it has to suspend."""

    def __init__(self, codes: Codes, tick: Callable[[], None]) -> None:
        self.codes = codes
        self.suspensions: list[Suspension] = []
        self.is_covered = False
        """What is suspended from now on is part of one side of a claim that holds."""
        self._tick = tick
        self._steps = 0

    def call(self, function: Definition, arguments: Sequence[Value], without_the_last: bool = False) -> Value:
        """Apply a term to all its arguments. It must do nothing but arithmetic until it has the last of them."""
        start, value = len(self.suspensions), run(self._evaluate(linked(function), {}))
        for number, argument in enumerate(arguments, 1):
            if not all(isinstance(early.computation.code.term, Operator) for early in self.suspensions[start:]):
                raise Stuck
            if number < len(arguments) or not without_the_last:
                value = run(self._apply(value, argument))
        return value

    def resume(self, computation: Closure) -> Value:
        """Evaluate a suspended computation again, now that more may be known of its values."""
        return run(self._evaluate(computation.code.term, self.codes.environment(computation)))

    def _evaluate(self, term: Term, environment: Environment) -> Recursion[Value]:
        """Return the value of a linked term."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Stuck
        match term:
            case Var(name):
                return environment[name]
            case Number(number):
                return number
            case Lambda():
                return self.codes.closure(term, environment)
            case LetRec(_, _, body):
                return (yield self._evaluate(body, self._with_group(term, environment)))
            case Global():
                return (yield self._global(term))
            case terms.Let(pattern, value, body):
                return (yield self._match((yield self._evaluate(value, environment)), [(pattern, body)], environment))
            case Match(subject, arms):
                return (yield self._match((yield self._evaluate(subject, environment)), arms, environment))
            case If(condition, then, otherwise):
                if isinstance(bit := (yield self._evaluate(condition, environment)), Opaque):
                    return self._suspend(If(_SUBJECT, then, otherwise, term.span), {**environment, _SUBJECT.name: bit})
                return (yield self._evaluate(then if bit else otherwise, environment))
            case Apply(function, argument):
                head, operands = terms.spine(term)
                if (
                    isinstance(head, Global)
                    and (primitive := definition_of(head).primitive)
                    and primitive.arity == len(operands)
                ):
                    values = yield each(self._evaluate(operand, environment) for operand in reversed(operands))
                    return (yield self._primitive(head, values[::-1]))
                given = yield self._evaluate(argument, environment)
                return (yield self._apply((yield self._evaluate(function, environment)), given))
            case terms.Fail() | terms.Qubit():
                raise Stuck
        parts = yield each(self._evaluate(child, environment) for child in terms.children(term))
        match term:
            case Operator():
                return (yield self._operator(term.symbol, parts))
            case terms.Inject(side):
                return Injection(side, parts[0])
            case terms.Cons() | terms.Nil():
                return Cell(*parts) if parts else None
        return tuple(parts)

    def _with_group(self, group: LetRec, environment: Environment) -> Environment:
        """Bind the names of a `let rec`. The closure for a name is the whole group, with that name as its body."""
        members = {name.name: LetRec(group.names, group.functions, name, group.span) for name in group.names}
        return {**environment, **{name: self.codes.closure(member, environment) for name, member in members.items()}}

    def _global(self, name: Global) -> Recursion[Value]:
        definition = definition_of(name)
        if (primitive := definition.primitive) is None:
            return (
                yield self._evaluate(
                    definition.live_term() if definition.is_live else linked(definition, name.hints), {}
                )
            )
        expanded = terms.apply(name, *_OPERANDS[: primitive.arity])
        for operand in reversed(_OPERANDS[: primitive.arity]):
            expanded = Lambda(operand, expanded, name.span)
        return self.codes.closure(expanded, {}) if primitive.arity else (yield self._primitive(name, []))

    def _apply(self, function: Value, argument: Value) -> Recursion[Value]:
        if isinstance(function, Opaque):
            return self._suspend(Apply(_OPERANDS[0], _OPERANDS[1], NOWHERE), _as_operands([function, argument]))
        term, environment = function.code.term, self.codes.environment(function)
        if isinstance(term, LetRec):
            assert isinstance(term.body, Var)
            member = term.functions[[name.name for name in term.names].index(term.body.name)]
            environment = dict(self._with_group(term, environment))
            term = member
        if not isinstance(term, Lambda):
            raise Stuck
        return (yield self._match(argument, [(term.pattern, term.body)], environment))

    def _match(self, value: Value, arms: Sequence[tuple[Pattern, Term]], environment: Environment) -> Recursion[Value]:
        """Take the first arm that matches, or suspend the whole `match` if that depends on an opaque part."""
        for pattern, body in arms:
            bound: dict[str, Value] = {}
            if (matches := _matches(pattern, value, bound)) is None:
                return self._suspend(Match(_SUBJECT, tuple(arms), body.span), {**environment, _SUBJECT.name: value})
            if matches:
                return (yield self._evaluate(body, {**environment, **bound}))
        raise Stuck

    def _primitive(self, name: Global, operands: Sequence[Value]) -> Recursion[Value]:
        """Calculate with known numbers, take `measure` and `prepare` through known structure, and suspend the rest."""
        primitive = definition_of(name).primitive
        assert primitive is not None
        if primitive.calculate is not None and not opaques_in(*operands):
            with suppress(ArithmeticError, ValueError):
                return primitive.calculate(*operands)
        if primitive.name in ("measure", "prepare") and (operands[0] is None or type(operands[0]) in COMPOUND):
            parts = yield each(self._primitive(name, [part]) for part in parts_of(operands[0]))
            return operands[0] and with_parts(operands[0], parts)
        return self._suspend(terms.apply(name, *_OPERANDS[: len(operands)]), _as_operands(operands))

    def _operator(self, symbol: str, operands: Sequence[Value]) -> Recursion[Value]:
        """Calculate with known numbers, take a comparison through known structure, and suspend the rest."""
        if symbol == "!=":
            return (yield self._evaluate(_NOT, _as_operands([(yield self._operator("==", operands))])))
        if any(isinstance(operand, Opaque) for operand in operands):
            return self._suspend(Operator(symbol, tuple(_OPERANDS[: len(operands)]), NOWHERE), _as_operands(operands))
        if symbol != "==":
            try:
                return OPERATORS[symbol](*operands)
            except (ArithmeticError, ValueError):
                raise Stuck from None
        left, right = operands
        if COMPOUND.isdisjoint(map(type, operands)) or constructor_of(left) != constructor_of(right):
            return int(left == right)
        answers = yield each(self._operator("==", pair) for pair in zip(parts_of(left), parts_of(right), strict=True))
        if len(answers) < 2:
            return answers[0] if answers else 1
        return (yield self._evaluate(_BOTH, _as_operands(answers)))

    def _suspend(self, term: Term, environment: Environment) -> Value:
        self._tick()
        computation = self.codes.closure(term, environment)
        skeleton = self.codes.skeleton_of(computation)
        takes_data = all(opaque.is_data for opaque in opaques_in(computation))
        is_hole = not (takes_data and heads_in(skeleton).isdisjoint((LIST, ARROW, RECURSION)))
        result = opaque_value(skeleton, is_finite_data if is_hole else lambda _: True)
        self.suspensions.append(Suspension(computation, result, is_hole, self.is_covered))
        return result


def _as_operands(values: Sequence[Value]) -> Environment:
    return {operand.name: value for operand, value in zip(_OPERANDS, values, strict=False)}


def _matches(pattern: Pattern, value: Value, bound: dict[str, Value]) -> bool | None:
    """Whether a value matches a pattern, whose variables go into `bound`. None if that depends on an opaque part."""
    is_known = True
    for part, given in _aligned(pattern, value):
        if isinstance(part, Var):
            bound[part.name] = given
        elif isinstance(given, Opaque):
            is_known = False
        elif not _has_constructor(part, given):
            return False
    return is_known or None


def _aligned(pattern: Pattern, value: Value) -> Iterator[tuple[Pattern, Value]]:
    """Yield each part of a pattern with the part of the value under it, for as long as their constructors agree."""
    pending = [(pattern, value)]
    while pending:
        yield (pair := pending.pop())
        part, given = pair
        pending += zip(terms.children(part), parts_of(given), strict=False)


def _has_constructor(pattern: Pattern, value: Value) -> bool:
    match pattern:
        case terms.Nil() | terms.Cons():
            return (value is None) == isinstance(pattern, terms.Nil)
        case terms.Inject(side):
            return bool(value.side == side)
        case Number(number):
            return bool(value == number)
    return True
