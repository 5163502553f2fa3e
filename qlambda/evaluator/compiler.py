"""The compiler from linked terms to instructions. Evaluation is call by value, an argument before its function."""

from collections.abc import Collection, Sequence
from operator import itemgetter
from threading import Lock

from qlambda.base.collector import building_from
from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE, Span
from qlambda.base.trampoline import Recursion, run
from qlambda.checker.definitions import Definition
from qlambda.evaluator import effects, expressions, gate_sequences
from qlambda.evaluator.instructions import (
    APPLY,
    ASSIGN,
    ASSIGN_LOCATED,
    BRANCH,
    CALL,
    COMPILE,
    FAIL,
    GATE,
    GATES,
    JOIN,
    JUMP,
    LABEL,
    MEASURE,
    RETURN,
    TAIL_APPLY,
    TAIL_CALL,
    UNPACK,
    Code,
    DraftInstruction,
    Expression,
    Getter,
    Literal,
    Local,
    Operand,
    assemble,
)
from qlambda.evaluator.live_values import held_by
from qlambda.evaluator.machine import Change, Machine, MachineView, driver
from qlambda.evaluator.values import Closure, Value
from qlambda.machine.failures import error_called
from qlambda.modules.circuit_files import in_detail, lacks_detail
from qlambda.modules.linking import changes_type, definition_of, linked_with_sequences
from qlambda.quantum.marks import Detail
from qlambda.syntax.primitives import MEASURE_IN_PLACE, RESET_IN_PLACE
from qlambda.syntax.substitution import transform
from qlambda.syntax.terms import (
    WILDCARD,
    Apply,
    Cons,
    DumpedName,
    Fail,
    Global,
    If,
    Inject,
    Lambda,
    Let,
    LetRec,
    Match,
    Nil,
    Number,
    Operator,
    Pair,
    Pattern,
    Term,
    Unit,
    Var,
    apply,
    children,
    dispatch_table,
    spine,
    unannotated,
)

_MAX_HEIGHT = 24
"""A taller expression is stored in a variable, since getters recurse on Python's stack."""
_IMMEDIATE_HEIGHT = 4
_EMPTY_TUPLE = Literal(())
_COMPILING = Lock()  # Threads share the prelude's code.


def machine_for(
    subject: Definition,
    limits: Limits,
    arguments: Sequence[Value] = (),
    next_wire: int = 0,
    then: Closure | None = None,
) -> Machine:
    """Make a machine that will evaluate `subject`, apply it to `arguments`, and give the result to `then`."""
    code = code_of(Global(subject, subject.span))
    start = driver(len(arguments), None if code.arity else code, subject.span, then)
    machine = Machine(limits, start.entry, [(), Closure(code, ()), *arguments, *start.padding])
    machine.next_wire = next_wire
    return machine


def function_of_effects(actions: Sequence[effects.Effect], then_measures: bool = False) -> Closure:
    """Make a closure of one argument that pipes it through some effects, and may then measure the result."""
    code, fixed = Code(Unit(NOWHERE), 1), [Local(0), Local(0)]
    value, drafts = fixed[-1], []
    for action in actions:
        drafts.append(DraftInstruction(ASSIGN, NOWHERE, [_effect(action, NOWHERE, value)], [result := Local(0)]))
        value = result
    if then_measures:
        drafts.append(DraftInstruction(MEASURE, NOWHERE, [value], [result := Local(0)]))
        value = result
    assemble(code, fixed, [*drafts, DraftInstruction(RETURN, NOWHERE, [value])])
    return Closure(code, ())


def _effect(action: effects.Effect, span: Span, *arguments: Operand) -> Expression:
    """Make the expression that runs an effect and commits its change.

    It must be the whole of an instruction, since an instruction may be restarted until the change is committed.
    """

    def build(*getters: Getter) -> Getter:
        if len(getters) == 1:
            return lambda frame: frame[0].commit(action(frame[0], span, getters[0](frame)))
        return lambda frame: frame[0].commit(action(frame[0], span, *[get(frame) for get in getters]))

    return Expression(build, *arguments, can_fail=action in effects.FALLIBLE)


def code_of(term: Global) -> Code:
    """Return the cached code of a definition. It is compiled when it is first called."""
    definition = definition_of(term)
    key = "code", term.hints if any(term.hints) else ()
    if key not in definition.cache:
        assert definition.body is not None
        live = {used: None for used, _ in definition.analysis.uses.values() if used.is_linear}
        code = definition.cache[key] = Code(term, 0 if live else _count_lambdas(definition.body))

        def compile_once() -> None:
            with _COMPILING, building_from(len(definition.span.source.text)):
                if code.entry.kind == COMPILE:
                    body = _with_live_variables(live, linked_with_sequences(definition, term.hints))
                    run(_Compiler().functions([code], [body], None))

        code.compile = compile_once
    result: Code = definition.cache[key]
    return result


def _detailed_view(machine: MachineView, span: Span, file: Global) -> Change:
    """Give the function to run instead of an OpenQASM file's `main` at the machine's `detail`, or None for none."""
    main = definition_of(file)
    if machine.detail is Detail.MEANING or (view := in_detail(main, machine.detail)) is main:
        return Change(None)
    code = code_of(Global(view, span, file.hints))
    return Change(Closure(code if code.arity else _delayed(code), ()))


def _delayed(constant: Code) -> Code:
    """Wrap code without arguments as a thunk: a function that ignores its one argument."""
    code = Code(constant.term, 1)
    call = DraftInstruction(TAIL_CALL, constant.term.span, [expressions.new_frame(constant, _EMPTY_TUPLE, [])])
    call.callee = constant
    assemble(code, [Local(0), Local(0)], [call])
    return code


def _with_live_variables(live: Collection[Definition], body: Term) -> Term:
    """Bind the REPL's linear values to variables at the start of `body`.

    The search for live qubits reads frames and not code, so it would miss a qubit in a literal.
    """

    def variable(term: Term) -> Term:
        return Var(f"live {term.target.name}", term.span) if isinstance(term, Global) and term.target in live else term

    body = transform(body, variable) if live else body
    for definition in live:
        name = Global(definition, body.span)
        body = Let(variable(name), name, body, body.span)
    return body


def _count_lambdas(term: Term) -> int:
    count = 0
    while isinstance(term := unannotated(term), Lambda):
        count, term = count + 1, term.body
    return count


class _Function:
    """A function that is being compiled."""

    def __init__(self, code: Code | None, depth: int, captures: dict[Local, None]) -> None:
        self.code = code
        self.depth = depth
        self.captures = captures
        """The outer variables that it needs, as an ordered set. The functions of a `let rec` share one."""
        self.inner: dict[Local, Local] = {}
        """The variable of this function that stands for each outer one."""
        self.captured = Local(depth)
        """The variable that holds the tuple of captured values."""
        self.parameters: list[Local] = []
        self.drafts: list[DraftInstruction] = []

    def resolve(self, local: Local) -> Local:
        """Return this function's variable for `local`, and capture it if it belongs to an outer function."""
        if local.depth == self.depth:
            return local
        if local not in self.inner:
            self.captures[local] = None
            self.inner[local] = Local(self.depth)
        return self.inner[local]


class _Compiler:
    """Compiles terms to draft instructions, with a `compile_` method for each kind of term.

    Each method emits the instructions for a term and returns the operand for its value. In tail position it may instead
    emit the function's exit, and return None.
    """

    def __init__(self) -> None:
        self.function = _Function(None, 0, {})
        self.names: dict[str, Local | None] = {}
        self.shadowed: list[tuple[str, Local | None]] = []
        """The undo log of `names`: each name that was bound, with what it meant before."""

    def functions(self, codes: Sequence[Code], terms: Sequence[Term], group: Local | None) -> Recursion[Operand]:
        """Compile functions that share one tuple of captured values, and return the expression for that tuple.

        `group` is the variable that names them if they are a `let rec` group.
        """
        outer, compiled = self.function, []
        captures: dict[Local, None] = {}
        for code, term in zip(codes, terms, strict=True):
            function = self.function = _Function(code, outer.depth + 1, captures)
            if group is not None:
                function.inner[group] = function.captured
            scope_start = len(self.shadowed)
            while isinstance(term, Lambda):
                function.parameters.append(self.local())
                self.bind(term.pattern, function.parameters[-1])
                term = term.body
            if isinstance(code.term, Global) and lacks_detail(definition_of(code.term)):
                self.dispatch_on_detail(code.term)
            yield self.finish(term)
            self.unbind(scope_start)
            compiled.append(function)
        self.function = outer
        for code, function in zip(codes, compiled, strict=True):
            code.captures = list(captures)
            assemble(
                code, [function.captured, *function.parameters, *map(function.resolve, code.captures)], function.drafts
            )
        return expressions.gathered([outer.resolve(local) for local in captures])

    def dispatch_on_detail(self, file: Global) -> None:
        """Emit the conditional at the start of an OpenQASM file's `main` that calls a more detailed view if wanted."""
        span, plain = file.span, DraftInstruction(LABEL)
        function: Operand = self.effect(_detailed_view, span, Literal(file))
        self.branch(function, span, plain, DraftInstruction(JOIN))
        arguments: list[Operand] = [*self.function.parameters]
        for argument in arguments or [_EMPTY_TUPLE]:
            function = self.produce(APPLY, span, function, argument)
        self.emit(RETURN, span, [function])
        self.function.drafts.append(plain)

    def compile(self, term: Term, tail: bool = False) -> Recursion[Operand | None] | Operand | None:
        result: Recursion[Operand | None] | Operand | None = _RULES[type(term)](self, term, tail)
        return result

    def immediate(self, term: Term, height: int = _IMMEDIATE_HEIGHT) -> Operand | None:
        """Compile a shallow term that needs no instruction, without the trampoline. Return None for any other."""
        if type(term) is Var:
            return self.compile_var(term, False)
        if type(term) is Number:
            return Literal(term.value)
        if type(term) is Global:
            primitive = definition_of(term).primitive
            return Literal(primitive.calculate()) if primitive and primitive.calculate and not primitive.arity else None
        if not height or type(term) not in (Pair, Operator):
            return None
        parts = []
        for child in children(term):
            if (part := self.immediate(child, height - 1)) is None:
                return None
            parts.append(part)
        return (
            expressions.arithmetic(term.symbol, parts, term.span)
            if type(term) is Operator
            else expressions.pair(*parts)
        )

    def finish(self, term: Term) -> Recursion[None]:
        """Compile a term in tail position, and return its value from the function."""
        value = yield self.compile(term, tail=True)
        if value is not None:
            self.emit(RETURN, term.span, [value])

    def operands(self, terms: Sequence[Term]) -> Recursion[list[Operand]]:
        """Compile terms from first to last, and return their values.

        An expression is evaluated only where it is used. So one that can fail leaves a placeholder, which becomes an
        assignment if a later term emits an instruction. That keeps run-time errors in the order of evaluation.
        """
        drafts, values, fallible = self.function.drafts, list[Operand](), []
        for term in terms:
            value = yield self.compile(term)
            if isinstance(value, Expression) and value.height > _MAX_HEIGHT:
                value = self.store(value, term.span)
            if isinstance(value, Expression) and value.can_fail:
                fallible.append((len(values), self.emit(LABEL, term.span)))
            values.append(value)
        if not fallible:
            return values
        has_later_instruction = False
        index, placeholder = fallible.pop()
        for draft in reversed(drafts):
            if draft is placeholder:
                if has_later_instruction:
                    draft.kind, draft.operands, draft.targets = ASSIGN, [values[index]], [self.local()]
                    values[index] = draft.targets[0]
                if not fallible:
                    break
                index, placeholder = fallible.pop()
            elif draft.kind != LABEL:
                has_later_instruction = True
        return values

    def local(self) -> Local:
        return Local(self.function.depth)

    def emit(
        self, kind: int, span: Span, operands: Sequence[Operand] = (), targets: Sequence[Local] = ()
    ) -> DraftInstruction:
        self.function.drafts.append(draft := DraftInstruction(kind, span, operands, targets))
        return draft

    def produce(self, kind: int, span: Span, *operands: Operand) -> Local:
        """Emit an instruction that writes a new variable, and return that variable."""
        return self.emit(kind, span, operands, [self.local()]).targets[0]

    def store(self, value: Operand, span: Span) -> Local:
        """Return a variable that holds the value, and emit an assignment if it is not one already."""
        return value if isinstance(value, Local) else self.produce(ASSIGN, span, value)

    def store_arguments(self, arguments: Sequence[Operand], span: Span) -> list[Operand]:
        """Store arguments in variables from the last to the first, which is the order of evaluation."""
        return list[Operand](self.store(argument, span) for argument in reversed(arguments))[::-1]

    # Data

    def compile_number(self, term: Number, tail: bool) -> Operand:
        return Literal(term.value)

    def compile_unit(self, term: Unit, tail: bool) -> Operand:
        return _EMPTY_TUPLE

    def compile_nil(self, term: Nil, tail: bool) -> Operand:
        return Literal(None)

    def compile_pair(self, term: Pair, tail: bool) -> Recursion[Operand]:
        return expressions.pair(*(yield self.operands([term.left, term.right])))

    def compile_cons(self, term: Cons, tail: bool) -> Recursion[Operand]:
        return expressions.cons(*(yield self.operands([term.head, term.tail])))

    def compile_inject(self, term: Inject, tail: bool) -> Recursion[Operand]:
        return expressions.inject(term.side, *(yield self.operands([term.body])))

    def compile_operator(self, term: Operator, tail: bool) -> Recursion[Operand]:
        return expressions.arithmetic(term.symbol, (yield self.operands(term.operands)), term.span)

    def compile_fail(self, term: Fail, tail: bool) -> Operand:
        return self.produce(FAIL, term.span, Literal(error_called(term).diagnostics))

    # Functions

    def compile_lambda(self, term: Lambda, tail: bool) -> Recursion[Operand]:
        code = Code(term, _count_lambdas(term))
        return expressions.closure(code, (yield self.functions([code], [term], None)))

    def compile_letrec(self, term: LetRec, tail: bool) -> Recursion[Operand | None]:
        """Compile a recursive group. One variable holds its captured tuple, and each name is a closure over that."""
        group, scope_start = self.local(), len(self.shadowed)
        group.functions = {}
        for name, function in zip(term.names, term.functions, strict=True):
            group.functions[name.name] = Code(
                LetRec(term.names, term.functions, name, term.span), _count_lambdas(function)
            )
            self.name(name.name, group)
        captured = yield self.functions(list(group.functions.values()), term.functions, group)
        self.emit(ASSIGN, term.span, [captured], [group])
        result: Operand | None = yield self.compile(term.body, tail)
        self.unbind(scope_start)
        return result

    def compile_var(self, term: Var, tail: bool) -> Operand:
        local = self.lookup(term)
        value = self.function.resolve(local)
        if isinstance(term.name, DumpedName):
            return self.effect(effects.dump, term.span, Literal(term.name.label), value)
        return expressions.closure(local.functions[term.name], value) if local.functions else value

    def lookup(self, term: Var) -> Local:
        local = self.names[term.name]
        assert local is not None
        return local

    def known_function(self, term: Term) -> tuple[Code, Operand] | None:
        """Return the code and the captured tuple of a name, if the function is known at compile time."""
        if isinstance(term, Var):
            group = self.lookup(term)
            return (group.functions[term.name], self.function.resolve(group)) if group.functions else None
        if isinstance(term, Global) and definition_of(term).body is not None and not definition_of(term).is_live:
            return code_of(term), _EMPTY_TUPLE
        return None

    def compile_global(self, term: Global, tail: bool) -> Recursion[Operand | None] | Operand | None:
        """Compile the name of a definition: a live value of the REPL, a function, a constant or a primitive."""
        definition = definition_of(term)
        if definition.is_live:
            return Literal(held_by(definition))
        if definition.primitive is None:
            code = code_of(term)
            return (
                expressions.closure(code, _EMPTY_TUPLE)
                if code.arity
                else self.call(code, _EMPTY_TUPLE, [], term.span, tail)
            )
        if definition.primitive.arity == 0:
            return self.primitive(term, [], term.span)
        # A primitive that is used as a value is eta-expanded.
        names = [Var(name, term.span) for name in "xyz"[: definition.primitive.arity]]
        expanded = apply(term, *names)
        for name in reversed(names):
            expanded = Lambda(name, expanded, term.span)
        return self.compile(expanded)

    def compile_apply(self, term: Apply, tail: bool) -> Recursion[Operand | None]:
        """Compile a head and all its arguments.

        A primitive or a known function that has enough arguments takes the first `direct_count` of them in one direct
        call. All other arguments are applied one at a time.
        """
        head, argument_terms = spine(term)
        arguments = list(filter(None, map(self.immediate, argument_terms)))
        if len(arguments) < len(argument_terms):
            arguments = (yield self.operands(argument_terms[::-1]))[::-1]
        primitive = definition_of(head).primitive if isinstance(head, Global) else None
        known = None if primitive else self.known_function(head)
        if known:
            code, captured = known
            direct_count = code.arity
        else:
            direct_count = primitive.arity if primitive else 0
        if not 0 < direct_count == len(arguments):
            arguments = self.store_arguments(arguments, term.span)
        result: Operand | None
        if not 0 < direct_count <= len(arguments):
            direct_count, result = 0, (yield self.compile(head))
        elif known:
            result = self.call(
                code, captured, arguments[:direct_count], term.span, tail and direct_count == len(arguments)
            )
        else:
            assert isinstance(head, Global)
            result = self.primitive(head, arguments[:direct_count], term.span)
        for count, argument in enumerate(arguments[direct_count:], direct_count + 1):
            assert result is not None
            if tail and count == len(arguments):
                self.emit(TAIL_APPLY, term.span, [result, argument])
                return None
            result = self.produce(APPLY, term.span, result, argument)
        return result

    def call(self, code: Code, captured: Operand, arguments: list[Operand], span: Span, tail: bool) -> Operand | None:
        """Emit a direct call with all its arguments. A self tail call with one or two of them reuses the frame."""
        if sum(isinstance(argument, Expression) and argument.can_fail for argument in arguments) > 1:
            arguments = self.store_arguments(arguments, span)
        function = self.function
        if (
            tail
            and code is function.code
            and 0 < len(arguments) <= 2
            and (captured is _EMPTY_TUPLE or captured is function.captured)
        ):
            frame = expressions.same_frame(function.parameters, captured, arguments)
        else:
            frame = expressions.new_frame(code, captured, arguments)
        draft = self.emit(TAIL_CALL, span, [frame]) if tail else self.emit(CALL, span, [frame], [self.local()])
        draft.callee = code
        return None if tail else draft.targets[0]

    # Primitives

    def primitive(self, name: Global, arguments: list[Operand], span: Span) -> Operand:
        """Compile a primitive that has all its arguments.

        A combinator such as `adj` becomes an effect, an ordinary call of its function, and a second effect.
        """
        primitive = definition_of(name).primitive
        assert primitive is not None
        if primitive.name in ("unpack", "pack", "pack_bits"):
            stored = self.store_arguments(arguments, span)
            return self.effect(effects.unpack if primitive.name == "unpack" else effects.pack, span, *stored)
        if primitive.calculate is not None:
            return expressions.library_function(primitive.name, primitive.calculate, arguments, span)
        if primitive.is_gate:
            if (operation := effects.known_gate(primitive, arguments)) is None:
                return self.effect(effects.gate_effect(primitive), span, *arguments)
            self.emit(GATE, span, [operation])
            return arguments[-1]
        if primitive.name in ("new", "prepare"):
            return self.effect(effects.prepare, span, *arguments)
        if primitive.name in ("meas", "measure"):
            return self.produce(MEASURE, span, self.store(arguments[0], span))
        if primitive.mark is not None:
            action: effects.Effect = effects.leave_mark if primitive.arity == 1 else effects.leave_label
            return self.effect(action, span, Literal(primitive.mark), *arguments)
        given = self.store(arguments[-1], span)
        if primitive.gates:
            self.emit(GATES, span, [gate_sequences.operations_of(primitive.gates, arguments[0], given)])
            return given
        if primitive.name == MEASURE_IN_PLACE.name:
            return expressions.pair(given, self.produce(MEASURE, span, given, Literal(primitive.bit_name)))
        if primitive.name == RESET_IN_PLACE.name:
            return self.effect(effects.reset_in_place, span, given)
        function = self.store(arguments[-2], span)
        if primitive.name == "oracle":
            return self.effect(effects.oracle, span, function, given)
        if primitive.name == "with_ancilla":
            ancilla = self.effect(effects.lend_ancilla, span)
            returned = self.produce(APPLY, span, function, expressions.pair(ancilla, given))
            return self.effect(effects.take_back_ancilla, span, ancilla, returned)
        if primitive.name == "pow":
            exponent = self.store(arguments[0], span)
            start = self.effect(effects.begin_combinator, span, Literal(primitive.name))
            returned = self.produce(APPLY, span, function, given)
            return self.effect(effects.finish_pow, span, start, exponent, given, returned)
        if primitive.name == "adj":
            types = changes_type(name)
            argument = given if types is None else self.effect(effects.reshape, span, Literal(types), given)
            start = self.effect(effects.begin_combinator, span, Literal(primitive.name))
            returned = self.produce(APPLY, span, function, argument)
            return self.effect(effects.finish_adj, span, start, argument, returned, given)
        assert primitive.name == "ctrl"
        start = self.effect(effects.begin_combinator, span, Literal(primitive.name))
        returned = self.produce(APPLY, span, function, expressions.unary(itemgetter(1), given))
        return self.effect(effects.finish_ctrl, span, start, given, returned)

    def effect(self, action: effects.Effect, span: Span, *arguments: Operand) -> Local:
        """Emit the instruction that runs an effect, and return the variable for its value."""
        return self.produce(ASSIGN_LOCATED, span, _effect(action, span, *arguments))

    # Bindings and conditionals

    def compile_let(self, term: Let, tail: bool) -> Recursion[Operand | None]:
        """Compile a chain of `let`. A pair that is taken apart at once is never built."""
        scope_start = len(self.shadowed)
        rest: Term = term
        while isinstance(rest, Let):
            pattern, value = rest.pattern, (yield self.compile(rest.value))
            while isinstance(pattern, Pair) and (parts := expressions.halves(value)):
                first, value = parts
                self.bind(pattern.left, self.store(first, rest.value.span))
                pattern = pattern.right
            self.bind(pattern, self.store(value, rest.value.span))
            rest = rest.body
        result: Operand | None = yield self.compile(rest, tail)
        self.unbind(scope_start)
        return result

    def compile_if(self, term: If, tail: bool) -> Recursion[Operand | None]:
        join, result, otherwise = DraftInstruction(JOIN, term.span), self.local(), DraftInstruction(LABEL)
        condition, arms = term.condition, (term.then, term.otherwise)
        match condition:
            case Operator("==", (number, Number(0))):  # A number is true if it is not 0, so this needs no comparison.
                condition, arms = number, arms[::-1]
        self.branch((yield self.compile(condition)), term.condition.span, otherwise, join)
        yield self.arm(arms[0], tail, result, join)
        self.function.drafts.append(otherwise)
        yield self.arm(arms[1], tail, result, join)
        return self.rejoin(tail, result, join)

    def compile_match(self, term: Match, tail: bool) -> Recursion[Operand | None]:
        subject = self.store((yield self.compile(term.subject)), term.span)
        join, result = DraftInstruction(JOIN, term.span), self.local()
        for number, (pattern, body) in enumerate(term.arms, 1):
            scope_start, next_arm = len(self.shadowed), DraftInstruction(LABEL)
            # The checker has shown that the match is exhaustive, so the last arm needs no condition.
            self.bind(pattern, subject, (next_arm, join) if number < len(term.arms) else None)
            yield self.arm(body, tail, result, join)
            self.unbind(scope_start)
            self.function.drafts.append(next_arm)
        return self.rejoin(tail, result, join)

    def branch(self, condition: Operand, span: Span, otherwise: DraftInstruction, join: DraftInstruction) -> None:
        """Emit a branch that falls through if the condition holds, and else jumps to `otherwise`."""
        draft = self.emit(BRANCH, span, [condition])
        draft.goto, draft.join = otherwise, join

    def arm(self, body: Term, tail: bool, result: Local, join: DraftInstruction) -> Recursion[None]:
        """Compile one arm of a conditional. Unless it is in tail position, it stores `result` and jumps to `join`."""
        if tail:
            yield self.finish(body)
        else:
            self.emit(ASSIGN, body.span, [(yield self.compile(body))], [result])
            self.emit(JUMP, body.span).goto = join

    def rejoin(self, tail: bool, result: Local, join: DraftInstruction) -> Operand | None:
        """End a conditional: emit its join point and return its result, unless its arms have returned."""
        if tail:
            return None
        self.function.drafts.append(join)
        return result

    def bind(
        self, root: Pattern, root_value: Local, on_failure: tuple[DraftInstruction, DraftInstruction] | None = None
    ) -> None:
        """Emit the instructions that take a value apart, and bring the variables of the pattern into scope.

        `on_failure` gives the label to jump to if the value does not match, and the join point. Without it, the value
        is taken to match.
        """
        if type(root) is Var and root.name == root_value.name:  # As in `let q = H q`.
            self.name(root.name, root_value)
            return
        pending = [(root, root_value)]
        while pending:
            pattern, value = pending.pop()
            span = pattern.span
            if on_failure and (condition := _condition(pattern, value)):
                self.branch(condition, span, *on_failure)
            if isinstance(pattern, Var) and pattern.name != WILDCARD:
                # Read-back finds a captured variable by its name, so each name has a variable of its own.
                local = self.produce(ASSIGN, span, value) if value.name else value
                local.name = pattern.name
                self.name(pattern.name, local)
            elif isinstance(pattern, Pair | Cons):
                whole = value if isinstance(pattern, Pair) else expressions.head_and_tail(value)
                parts = self.emit(UNPACK, span, [whole], [self.local(), self.local()]).targets
                pending += reversed(list(zip(children(pattern), parts, strict=True)))
            elif isinstance(pattern, Inject):
                pending.append((pattern.body, self.store(expressions.injected(value), span)))

    def name(self, name: str, local: Local) -> None:
        """Bind a name to a variable, until `unbind`."""
        self.shadowed.append((name, self.names.get(name)))
        self.names[name] = local

    def unbind(self, scope_start: int) -> None:
        """Undo the bindings made since `shadowed` had the length `scope_start`."""
        while len(self.shadowed) > scope_start:
            name, outer = self.shadowed.pop()
            self.names[name] = outer


_RULES = dispatch_table(_Compiler, "compile_")


def _condition(pattern: Pattern, value: Local) -> Operand | None:
    """Return the condition that a value has the pattern's outermost constructor, or None if every value has."""
    match pattern:
        case Nil():
            return expressions.is_nil(value)
        case Cons():
            return value
        case Inject(side):
            return expressions.has_side(side, value)
        case Number(number):
            return expressions.comparison(value, Literal(number), 1)
    return None
