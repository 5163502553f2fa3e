"""The grammar of statements, for OpenQASM 2 and 3. It also enforces which statements are allowed where."""

from collections.abc import Callable

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.source import Source, Span
from qlambda.frontends.qasm import tree
from qlambda.frontends.qasm.expression_parser import TYPES, ExpressionParser
from qlambda.frontends.qasm.plain_calls import PLAIN_CALL, PlainCalls
from qlambda.frontends.qasm.tokens import KEYWORDS, PRAGMA
from qlambda.frontends.qasm.tree import Body, Expression, Statement, WrittenType
from qlambda.syntax.lexer import END, NAME, NUMBER, STRING, Token

_ASSIGNMENTS = frozenset(f"{symbol}=" for symbol in ("", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "**"))
_ONLY_GLOBAL = frozenset({"include", "gate", "opaque", "def", "qubit", "qreg", "input", "output", PRAGMA})
_NOT_IN_A_GATE = frozenset({"measure", "reset", "creg", "end", *TYPES})
_JUMPS_OUT_OF = {"break": "loop", "continue": "loop", "return": "subroutine"}
_MODIFIER_ARGUMENTS = {"inv": (0,), "pow": (1,), "ctrl": (0, 1), "negctrl": (0, 1)}


def parse(source: Source, version: int) -> Body:
    parser = _Parser(source, version)
    try:
        return parser.program()
    except RecursionError:
        raise error("nesting-limit", "this is nested too deeply to read", parser.span_of(parser.token)) from None


class _Parser(ExpressionParser):
    """A recursive-descent parser for statements. `inside` lists the kinds of the enclosing blocks."""

    def __init__(self, source: Source, version: int) -> None:
        super().__init__(source, version)
        self.inside: list[str] = []
        self.plain_calls = PlainCalls(source)

    def program(self) -> Body:
        if self.accept("OPENQASM"):
            self.expect(NUMBER, "for the version")
            self.semicolon()
        statements = []
        while self.token.kind is not END:
            statements.append(self.statement())
        return statements

    def hint(self) -> str:
        is_newer = self.version == 2 and self.peek(-1).text in KEYWORDS[3] - KEYWORDS[2]
        return f"`{self.peek(-1).text}` needs `OPENQASM 3;`" if is_newer else ""

    def semicolon(self) -> None:
        """Consume a `;`. If it is missing at the end of a line, point the error there and not at the next token."""
        if self.token.kind != ";":
            last, failure = self.peek(-1), self.unexpected_token("`;`")
            if self.token.kind is not END and "\n" not in self.source.text[last.end : self.token.start]:
                raise failure
            raise error("syntax", "this statement needs a `;` at its end", Span(self.source, last.end, last.end))
        self.advance()

    def end_statement(self, first: Token) -> Span:
        """Consume the `;` of the statement that began at `first`, and return its span without the `;`."""
        span = self.span_from(first)
        self.semicolon()
        return span

    def misplaced(self, first: Token, complaint: str) -> QLambdaError:
        return error("syntax", complaint, self.span_of(first))

    def statement(self) -> Statement:
        """Parse one statement, skipping any annotations before it."""
        while self.token.kind == "@" and self.peek().kind not in ("@", END) and self.peek().start == self.token.end:
            self.skip_annotation()
        first = self.token
        if first.kind is PLAIN_CALL:
            return self.plain_calls.tree_for(self.advance())
        keyword = "opaque" if first.text == "opaque" and self.peek().kind in (NAME, "delay") else first.kind
        if keyword is NAME:
            return self.statement_from_expression(first)
        self.require_allowed(keyword)
        if keyword in TYPES:
            return self.declaration_or_cast(first)
        if keyword not in _RULES:
            return self.statement_from_expression(first)
        if keyword != "{":
            self.advance()
        return _RULES[keyword](self, first)

    def skip_annotation(self) -> None:
        line_end = self.source.text.find("\n", self.token.start)
        while self.token.kind is not END and not 0 <= line_end < self.token.start:
            self.advance()

    def require_allowed(self, keyword: str) -> None:
        """Raise an error if a statement with this keyword is not allowed in the enclosing blocks."""
        word = keyword if keyword is PRAGMA else f"`{keyword}`"
        if keyword in _ONLY_GLOBAL and self.inside:
            raise self.misplaced(self.token, f"{word} must stand at the top level of the file")
        if keyword in _NOT_IN_A_GATE and "gate" in self.inside:
            raise self.misplaced(self.token, f"{word} cannot stand in a gate; use a `def`")
        if keyword in _JUMPS_OUT_OF and _JUMPS_OUT_OF[keyword] not in self.inside:
            raise self.misplaced(self.token, f"{word} must stand in a {_JUMPS_OUT_OF[keyword]}")

    def braces(self, kind: str = "block") -> Body:
        opening, body = self.expect("{"), []
        self.inside.append(kind)
        while self.token.kind not in ("}", END):
            body.append(self.statement())
        self.close(opening)
        self.inside.pop()
        return body

    def body(self, kind: str = "block") -> Body:
        """Parse a block in braces, or a single statement."""
        if self.token.kind == "{":
            return self.braces(kind)
        self.inside.append(kind)
        statement = self.statement()
        self.inside.pop()
        return [statement]

    # Gate calls, assignments and expressions all begin alike.

    def statement_from_expression(self, first: Token) -> Statement:
        """Parse a statement that begins like an expression: a gate call, an assignment, or an expression alone."""
        if first.kind is NAME and self.tokens[self.position + 1].kind is NAME:
            return self.gate_call(first, [], self.advance().text)
        if first.kind in (";", "}", "else", "case", "default", "OPENQASM", END):
            raise self.unexpected("a statement")
        head, modifiers = self.expression(), []
        while self.token.kind == "@":
            modifiers.append(self.modifier(head))
            head = self.expression()
        if self.token.kind is NAME or modifiers or (isinstance(head, tree.Call) and head.name == "gphase"):
            return self.gate_call(first, modifiers, head)
        if self.token.kind not in _ASSIGNMENTS:
            return tree.Evaluation(span=self.end_statement(first), value=head)
        if "gate" in self.inside:
            raise self.misplaced(first, "an assignment cannot stand in a gate; use a `def`")
        if not isinstance(tree.root_of(head), str):
            raise self.misplaced(first, "only a variable, or some bits of one, can be assigned")
        symbol, value = self.advance().kind[:-1], self.value()
        return tree.Assignment(self.end_statement(first), head, symbol, value)

    def modifier(self, head: Expression) -> tuple[str, Expression | None]:
        """Reinterpret the expression before an `@` as a gate modifier, and consume the `@`."""
        name, arguments = (head.name, head.arguments) if isinstance(head, tree.Call) else (str(head), ())
        if len(arguments) not in _MODIFIER_ARGUMENTS.get(name, ()):
            raise self.misplaced(self.token, "`@` must follow `inv`, `pow(k)`, `ctrl`, `negctrl` or `ctrl(n)`")
        self.advance()
        return name, next(iter(arguments), None)

    def gate_call(self, first: Token, modifiers: list[tuple[str, Expression | None]], head: Expression) -> Statement:
        """Parse the operands of a gate call. `head` holds its name, arguments and duration, read as an expression."""
        duration, span = None, self.span_of(first)
        if isinstance(head, tree.Index) and not isinstance(index := head.index, tree.Range | tree.Set):
            head, duration = head.whole, index
        if isinstance(head, tree.Call):
            return tree.GateCall(span, modifiers, head.name, head.arguments, self.operands(span), duration, head.span)
        if not isinstance(head, str):
            raise self.unexpected_token("`;`")
        return tree.GateCall(span, modifiers, head, (), self.operands(span), duration)

    def operands(self, span: Span) -> list[Expression]:
        """Parse the operands and the `;` that end a statement, and extend `span` over the operands."""
        operands = self.listed(self.operand, ";")
        span.end = self.tokens[self.position - 1].end
        self.semicolon()
        return operands

    # Statements that begin with a keyword

    def declaration_or_cast(self, first: Token) -> Statement:
        start, written_type = self.position, self.written_type()
        if self.token.kind == "(":
            self.seek(start)
            return self.statement_from_expression(first)
        name = self.identifier()
        value = self.value() if self.accept("=") else None
        return tree.Declaration(self.end_statement(first), "", written_type, name, value)

    def declaration_with_role(self, first: Token) -> Statement:
        """Parse the rest of a `const`, `input` or `output` declaration."""
        written_type, name = self.written_type(), self.identifier()
        value = self.expression() if first.kind == "const" and self.expect("=") else None
        return tree.Declaration(self.end_statement(first), first.kind, written_type, name, value)

    def register(self, keyword: str) -> tuple[WrittenType, str]:
        """Parse the size and the name that follow `qubit`, `qreg` or `creg`."""
        if keyword == "qubit":
            return WrittenType("qubit", self.designator()), self.identifier()
        name = self.identifier()
        return WrittenType("qubit" if keyword == "qreg" else "bit", self.designator()), name

    def register_declaration(self, first: Token) -> Statement:
        written_type, name = self.register(first.kind)
        return tree.Declaration(self.end_statement(first), "", written_type, name)

    def include(self, first: Token) -> Statement:
        file = self.expect(STRING, "with the name of a file").text[1:-1]
        return tree.Include(self.end_statement(first), file)

    def pragma(self, first: Token) -> Statement:
        return tree.Pragma(self.span_of(first), first.text.removeprefix("#").removeprefix("pragma").strip())

    def alias(self, first: Token) -> Statement:
        name = self.identifier()
        self.expect("=")
        parts = [self.expression()]
        while self.accept("++"):
            parts.append(self.expression())
        return tree.Alias(self.end_statement(first), name, parts)

    def measure(self, first: Token) -> Statement:
        measurement = tree.Measurement(self.operand())
        if not self.accept("->"):
            return tree.Evaluation(self.end_statement(first), measurement)
        target = self.operand()
        return tree.Assignment(self.end_statement(first), target, "", measurement)

    def instruction(self, first: Token) -> Statement:
        duration = self.bracketed("[", self.expression) if first.kind == "delay" else None
        if first.kind == "reset" and self.token.kind == ";":
            raise self.unexpected_token("a qubit or a register")
        span = self.span_of(first)
        return tree.Instruction(span, first.kind, self.operands(span), duration)

    def gate(self, first: Token) -> Statement:
        name = self.advance().text if first.text == "opaque" else self.identifier()
        parameters = self.bracketed_list("(", self.identifier) if self.token.kind == "(" else []
        qubits = [self.identifier(), *(self.listed(self.identifier, "{") if self.accept(",") else ())]
        if first.text == "opaque":
            return tree.GateDefinition(self.end_statement(first), name, parameters, qubits, None)
        return tree.GateDefinition(self.span_from(first), name, parameters, qubits, self.braces("gate"))

    def subroutine(self, first: Token) -> Statement:
        def parameter() -> tuple[WrittenType, str]:
            if self.token.kind in ("qubit", "qreg", "creg"):
                return self.register(self.advance().kind)
            return self.written_type(), self.identifier()

        name, parameters = self.identifier(), self.bracketed_list("(", parameter)
        result = self.written_type() if self.accept("->") else None
        return tree.Subroutine(self.span_from(first), name, parameters, result, self.braces("subroutine"))

    def scope(self, first: Token) -> Statement:
        duration = self.designator()
        return tree.Scope(self.span_of(first), self.braces(), duration)

    def if_(self, first: Token) -> Statement:
        condition = self.bracketed("(", self.expression)
        span = self.span_from(first)
        then = self.body()
        return tree.If(span, condition, then, self.body() if self.accept("else") else [])

    def switch(self, first: Token) -> Statement:
        """Parse the rest of a `switch`: its target, its cases, and an optional `default` at the end."""
        target = self.bracketed("(", self.expression)
        span = self.span_from(first)
        opening = self.expect("{")
        cases = []
        while self.accept("case"):
            labels = [self.expression(), *(self.listed(self.expression, "{") if self.accept(",") else ())]
            cases.append((labels, self.braces()))
        default = self.braces() if self.accept("default") else []
        if self.token.kind not in ("}", END):
            raise self.unexpected("`case`, a last `default`, or `}`")
        self.close(opening)
        return tree.Switch(span, target, cases, default)

    def while_(self, first: Token) -> Statement:
        condition = self.bracketed("(", self.expression)
        return tree.While(self.span_from(first), condition, self.body("loop"))

    def for_(self, first: Token) -> Statement:
        """Parse the rest of a `for` loop over a range, a set or an expression."""
        # Early drafts of OpenQASM 3 had no type for the loop variable.
        written_type = WrittenType("int") if self.peek().kind == "in" else self.written_type()
        name = self.identifier()
        self.expect("in")
        values: Expression | tree.Range | tree.Set
        if self.token.kind == "[":
            opening, values = self.token, self.bracketed("[", self.range_or_value)
            if not isinstance(values, tree.Range):
                raise self.misplaced(opening, "a range is written `[start:end]` or `[start:step:end]`")
        else:
            values = self.set_literal() if self.token.kind == "{" else self.expression()
        return tree.For(self.span_from(first), written_type, name, values, self.body("loop"))

    def jump(self, first: Token) -> Statement:
        value = self.value() if first.kind == "return" and self.token.kind != ";" else None
        return tree.Jump(self.end_statement(first), first.kind, value)


_RULES: dict[str, Callable[[_Parser, Token], Statement]] = {
    **dict.fromkeys(("const", "input", "output"), _Parser.declaration_with_role),
    **dict.fromkeys(("qubit", "qreg", "creg"), _Parser.register_declaration),
    **dict.fromkeys(("reset", "barrier", "delay", "nop"), _Parser.instruction),
    **dict.fromkeys(("break", "continue", "return", "end"), _Parser.jump),
    **dict.fromkeys(("gate", "opaque"), _Parser.gate),
    **dict.fromkeys(("box", "{"), _Parser.scope),
    "include": _Parser.include,
    PRAGMA: _Parser.pragma,
    "let": _Parser.alias,
    "measure": _Parser.measure,
    "def": _Parser.subroutine,
    "if": _Parser.if_,
    "switch": _Parser.switch,
    "while": _Parser.while_,
    "for": _Parser.for_,
}
