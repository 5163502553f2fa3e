"""The grammar of files, and recovery from a syntax error at the next declaration."""

from collections.abc import Sequence
from copy import copy
from itertools import count
from math import inf

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.source import Source, Span
from qlambda.base.trampoline import Recursion, run
from qlambda.quantum.gates import Rows
from qlambda.syntax.constants import constant_value
from qlambda.syntax.declarations import (
    Alias,
    Broken,
    Claim,
    Data,
    DataDefinition,
    Declaration,
    Def,
    GateDeclaration,
    Import,
    MeasurementDeclaration,
)
from qlambda.syntax.lambda_reading import LambdaReading
from qlambda.syntax.lexer import END, NAME, NUMBER, TYPE_VARIABLE
from qlambda.syntax.term_parser import NEGATE, PRECEDENCE, TermParser
from qlambda.syntax.terms import Annotated, Number, Operator, Term, Var
from qlambda.syntax.type_parser import DECLARATION_WORDS
from qlambda.syntax.types import Type, nodes


def parse_program(source: Source) -> list[Declaration]:
    """Parse a file. A declaration with a syntax error becomes a `Broken`, and parsing goes on after it."""
    return list(Parser(source).program())


def parse_term(source: Source, lambdas: LambdaReading | None = None) -> Term:
    return Parser(source, lambdas).whole_term()


def parse_type(source: Source) -> Type:
    parser = Parser(source)
    result = run(parser.type())
    parser.expect(END, "of the type")
    return result


class Parser(TermParser):
    """The parser for `.qlam` files. It adds declarations and matrices to the grammar of terms."""

    def whole_term(self) -> Term:
        """Parse the rest of the input as one term, with an optional `: type` after it."""
        term = run(self.term())
        if self.accept(":"):
            term = Annotated(term, run(self.type()), term.span)
        self.expect(END, "of the term")
        return term

    def program(self, before: float = inf) -> dict[Declaration, Span]:
        """Parse each declaration that begins before the offset `before`. Return them in order, with their spans."""
        declarations = {}
        while self.token.kind is not END and self.token.start < before:
            first, declaration = self.token, self._next_declaration()
            declarations[declaration] = self.span_from(first)
        return declarations

    def _next_declaration(self) -> Declaration:
        start, names = self.position, list[Var]()
        try:
            declaration = run(self._declaration(names))
            if not self._at_boundary():
                raise self.unexpected("the next `def`, or the end")
        except QLambdaError as failure:
            return self._recover(start, names, self._cut_short(start) or failure)
        return declaration

    def _cut_short(self, start: int) -> QLambdaError | None:
        """Blame an error in the head of the next declaration on the unfinished one at `start`, and move to that head.

        After `def f =`, a line `claim c = ...` is read as the term `claim c`, since those words are also names. Return
        the error that a `def` in place of `claim` would give, or None if the parser has not stopped in such a head.
        """
        for position in range(self.position - 1, start, -1):
            word = self.tokens[position]
            if word.kind == "=" or self.token.kind is END:
                break
            starts_a_line = self.source.text[word.start - 1] == "\n"
            if word.text in DECLARATION_WORDS and starts_a_line and self.names_a_declaration(position - self.position):
                self.tokens[position], self.depth = word._replace(kind="def"), 0
                try:
                    self.declaration_at(start)
                except QLambdaError as failure:
                    self.position = position
                    return failure
                finally:
                    self.tokens[position] = word
        return None

    def declaration_at(self, position: int) -> Declaration:
        """Parse the declaration that begins at a token position, without moving this parser."""
        lookahead = copy(self)
        lookahead.seek(position)
        return run(lookahead._declaration([]))

    def at_declaration(self) -> bool:
        if self.token.kind in ("def", "import"):
            return True
        return self.token.text in DECLARATION_WORDS and self.names_a_declaration()

    def _at_boundary(self) -> bool:
        return self.token.kind is END or self.at_declaration()

    def _recover(self, start: int, names: list[Var], failure: QLambdaError) -> Broken:
        """Skip to the next declaration after a syntax error, and collect the names that `and` binds on the way."""
        self.depth = 0
        self.seek(max(self.position, start + 1))
        keyword = self.tokens[start].text
        while not self._at_boundary() or self._at_python_import():
            if self.token.kind == "import" and keyword == "from":
                keyword = "import"
            if self.at_word("and") and self._word_ends_operand(0):
                names.append(Var(self.peek().text, self.span_of(self.peek())))
            self.advance()
        return Broken(keyword, tuple(names), failure.diagnostics)

    def _at_python_import(self) -> bool:
        """Whether this is the `import` of a line `from module import name`, which does not begin a declaration."""
        text, start = self.source.text, self.token.start
        return self.token.kind == "import" and text[text.rfind("\n", 0, start) + 1 : start].split()[:1] == ["from"]

    def _imported_names(self) -> tuple[Var, ...]:
        """Parse the list `(a, b)` after the name of a module."""
        opener, names = self.advance(), list[Var]()
        while self.token.kind != ")" or names:
            names.append(self.name("to import"))
            if not self.accept(","):
                break
        self.close(opener)
        return tuple(names)

    def _declaration(self, names: list[Var]) -> Recursion[Declaration]:
        """Parse one declaration. Its names are added to `names` as they are read, so they survive a syntax error."""
        if self.accept("import"):
            module = self.name("after `import`")
            return Import(module.name, module.span, self._imported_names() if self.token.kind == "(" else None)
        if self.accept("def"):
            if self.accept("rec"):
                group, functions = yield self.recursive_group(names)
                return Def(group, functions, recursive=True)
            first = self.token
            names.append(self.binder())
            return Def((names[0],), ((yield self.right_hand_side(first)),))
        if self.token.text not in DECLARATION_WORDS:
            raise self.unexpected("a declaration, such as `def main = ...`")
        if self.at_word("data"):
            data: Data = yield self._data(names)
            return data
        if self.at_word("claim"):
            claim: Claim = yield self._claim()
            return claim
        word = self.advance().text
        names.append(self.name(f"after `{word}`"))
        self.expect("=")
        if word == "type":
            return Alias(names[0], (yield self.type()))
        if word == "gate":
            return GateDeclaration(names[0], self.scaled_matrix())
        opener = self.expect("[", "to begin a list of matrices")
        operators = yield self.separated(self.scaled_matrix)
        self.close(opener)
        return MeasurementDeclaration(names[0], tuple(operators))

    def _claim(self) -> Recursion[Claim]:
        """Parse `claim name [for ...] [up to d] = ` and a term, `M === N`, `{P} M {Q}` or `Pr[M] >= bound`."""
        self.advance()
        name, variable, sizes, unitaries = self.name("after `claim`"), None, [], []
        while self.at_word("for"):
            if self.begins_unitaries():
                self.seek(self.position + 2)
                unitaries += yield self.separated(self._unitary)
            elif variable is None:
                self.advance()
                variable = self.binder()
                self.expect("in", "and the sizes, such as `1..8, 64`")
                sizes = yield self.separated(self._sizes)
            else:
                raise error("syntax", "a claim has one size, which every list has", self.span_of(self.token))
        after_sizes = self.token
        up_to = self._distance() if self.at_word("up") else None
        allowance = self.span_from(after_sizes)
        self.expect("=")
        comparison = self._comparison_after_probability()
        if comparison:
            self.advance()
            opener, terms = self.advance(), [(yield self.term())]
            self.close(opener)
            self.seek(self.position + (1 if self.token.kind == comparison else 2))
            terms.append((yield self.term()))
        elif self.token.kind == "{":
            terms = [(yield self._condition()), (yield self.term()), (yield self._condition())]
        else:
            terms = [(yield self.term())]
            if self.accept("==="):
                terms.append((yield self.term()))
        claim = Claim(name, tuple(terms), variable, tuple(sizes), tuple(unitaries), comparison, up_to)
        if up_to is not None and not claim.is_equivalence:
            advice = "a claim about a probability can give its own margin, as in `Pr[M] >= 0.999`"
            raise error("syntax", "`up to` is for a claim of the form `M === N`", allowance, help=advice)
        return claim

    def _distance(self) -> float:
        """Parse `up to 1e-3`."""
        self.advance()
        if not self.at_word("to"):
            raise error("syntax", "expected `to` and a distance, as in `up to 1e-3`", self.span_of(self.token))
        self.advance()
        if self.token.kind is not NUMBER or not 0 < float(self.token.text) < 1:
            message = "expected a distance such as 1e-3, above 0 and below 1"
            raise error("syntax", message, self.span_of(self.token))
        return float(self.advance().text)

    def _unitary(self) -> Recursion[Annotated]:
        """Parse `u : T`."""
        first, name = self.token, self.binder()
        self.expect(":", "and its type, such as `qbit -o qbit`")
        return Annotated(name, (yield self.type()), self.span_from(first))

    def _comparison_after_probability(self) -> str:
        """If `Pr[...]` and then `>=`, `<=` or `=` come next, return that symbol. Otherwise `Pr` is an ordinary name."""
        if not (self.at_word("Pr") and self.peek().kind == "["):
            return ""
        ahead, depth = 2, 1
        while depth and self.peek(ahead).kind not in (END, "def"):
            depth += {"[": 1, "]": -1}.get(self.peek(ahead).kind, 0)
            ahead += 1
        symbol, after = self.peek(ahead).kind, self.peek(ahead + 1).kind
        if symbol in ("<", ">") and after == "=":
            return f"{symbol}="
        if symbol == ">":
            advice = "probabilities are compared to within 1e-9, so use `>=`, `<=` or `=`"
            raise error(
                "syntax", "a bound on a probability cannot be strict", self.span_of(self.peek(ahead)), help=advice
            )
        return symbol if symbol in ("<=", ">=", "=") else ""

    def _sizes(self) -> range:
        """Parse one size or an inclusive range of sizes, such as `1..8`."""
        first = self.token
        low = high = self._size()
        if self.accept("."):
            self.expect(".", "in a range, such as `1..8`")
            high = self._size()
        if high < low:
            raise error("syntax", "this range is empty", self.span_from(first), help="write the smaller number first")
        return range(low, high + 1)

    def _size(self) -> int:
        if not (self.token.kind is NUMBER and self.token.text.isdigit() and len(self.token.text) < 19):
            raise self.unexpected("a size, which is a whole number")
        return int(self.advance().text)

    def _condition(self) -> Recursion[Term]:
        """Parse the precondition or the postcondition of a triple, in its braces."""
        opener = self.expect("{", "to begin the postcondition")
        predicate: Term = yield self.term()
        self.close(opener)
        return predicate

    def _data(self, names: list[Var]) -> Recursion[Data]:
        """Parse a group of data types.

        The group continues after `and`. It also takes in the next `data` declaration if a field refers forward to it,
        or to one of the `data` declarations directly after it.
        """
        definitions: list[DataDefinition] = []
        while True:
            if self.advance().text == "and" and self.at_word("data") and self.peek().kind is NAME:
                self.advance()
            names.append(self.name("for the type"))
            parameters = []
            while self.token.kind is TYPE_VARIABLE:
                parameters.append(Var(self.token.text, self.span_of(self.advance())))
            self.expect("=")
            self.accept("|")
            definitions.append(DataDefinition(names[-1], parameters, (yield self.separated(self._constructor, "|"))))
            is_next = self.at_word("data") and self.at_declaration() and self._is_mentioned(definitions)
            if not (is_next or self.at_word("and")):
                return Data(definitions)

    def _is_mentioned(self, definitions: Sequence[DataDefinition]) -> bool:
        """Whether a field of `definitions` mentions a type that the `data` declarations directly ahead define."""
        fields = (field for definition in definitions for _, types in definition.constructors for field in types)
        wanted = {node.head for field in fields for node in nodes(field)} - {
            definition.name.name for definition in definitions
        }
        for ahead in count():
            token = self.peek(ahead)
            is_start = token.kind is NAME and self.names_a_declaration(ahead)
            if token.kind in (END, "def", "import") or (is_start and token.text not in ("data", "and")):
                break
            if is_start and self.peek(ahead + 1).text in wanted:
                return True
        return False

    def _constructor(self) -> Recursion[tuple[Var, list[Type]]]:
        name = self.name("for a constructor")
        if not name.name[0].isupper():
            message = f"a constructor begins with a capital letter, and `{name.name}` does not"
            advice = "give it one; or, to name an existing type, write `type t = ...`"
            raise error("syntax", message, name.span, help=advice)
        if self.at_word("of"):
            raise self.unexpected("the type of a field")
        return name, (yield self.type_arguments())

    def scaled_matrix(self) -> Rows:
        """Parse a matrix with optional scalar factors: one before it, and any number of `* x` and `/ x` after it."""
        first, factor = self.token, self._leading_factor()
        rows = self.matrix()
        while self.token.kind in ("*", "/"):
            symbol, core = self.advance().kind, TermParser.reading_on_from(self)
            number = run(core.term(PRECEDENCE[NEGATE]))
            self.seek(core.position)
            factor = Operator(symbol, (factor, number), self.span_from(first))
        scale = constant_value(factor)
        return rows if scale == 1 else tuple(tuple(scale * entry for entry in row) for row in rows)

    def _leading_factor(self) -> Term:
        """Parse the scalar before a matrix, or return 1 if there is none.

        Its tokens are parsed on their own, because in `sqrt 2 [[...]]` the matrix would otherwise be read as an
        argument.
        """
        ahead = next(ahead for ahead in count() if self.peek(ahead).kind in ("[", "]", ",", "=", END))
        tokens, matrix = self.tokens[self.position : self.position + ahead], self.peek(ahead)
        if not tokens or matrix.kind != "[":
            return Number(1, self.span_of(self.token))
        core = TermParser.reading_on_from(self)
        core.tokens = [*tokens[: -1 if tokens[-1].kind == "*" else None], matrix._replace(kind=END)]
        core.seek(0)
        is_sign = [token.kind for token in tokens] == ["-"]
        factor = Number(-1, self.span_of(self.token)) if is_sign else run(core.term(PRECEDENCE["*"]))
        self.seek(self.position + (ahead if is_sign or core.token.kind is END else core.position))
        return factor

    def matrix(self) -> Rows:
        opener = self.expect("[", "to begin a matrix")
        rows = run(self.separated(self.row))
        self.close(opener)
        return tuple(rows)

    def row(self) -> tuple[complex, ...]:
        """Parse one row of a matrix. Its entries have the syntax of `.qlam`, whichever language this parser is for."""
        opener, core = self.expect("[", "to begin a row"), TermParser.reading_on_from(self)
        entries: list[Term] = run(core.separated(core.term))
        self.seek(core.position)
        self.close(opener)
        return tuple(map(constant_value, entries))
