"""Terms and declarations as source text that parses back to the same term."""

from collections.abc import Callable, Iterable, Sequence

from qlambda.quantum.gates import Rows
from qlambda.syntax.declarations import Alias, Claim, Declaration, Def, GateDeclaration, Import, MeasurementDeclaration
from qlambda.syntax.strings import quoted
from qlambda.syntax.term_parser import INFIX_WORDS, NEGATE, PRECEDENCE, RIGHT_ASSOCIATIVE
from qlambda.syntax.terms import (
    Annotated,
    Apply,
    Cons,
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
    Qubit,
    Term,
    Unit,
    Var,
    dump_label,
    fields_of,
    subterms,
)
from qlambda.syntax.types import Constructor, show_type

# Precedences beside those of the operators. An open-ended term takes in all that follows it, and in an
# arm that is not the last, "all that follows" would include the next arm.
_OPEN, _ARM, _APPLICATION, _ATOM = -1, 0, 7, 8
_MAX_INDENT = 40
_SHORT_TERM_NODES = 16
_MARK = "\udfff"  # No decoded text can hold a lone surrogate.

# What is still to be written: text, or a term with the precedence that its context needs and its indent.
_Piece = str | tuple[Term, int, int]


def show_term(
    term: Term, unicode: bool = False, qubit_name: Callable[[int], str] = "q{}".format, indent: int = -1
) -> str:
    """Return a term as source text.

    It is one line, unless `indent` is 0 or more: then each `let` and arm has a line.
    """
    return _Printer(unicode, qubit_name).show([(term, _OPEN, indent)])


def show_around(term: Term, part: Term, unicode: bool = False, indent: int = -1) -> tuple[str, str, str]:
    """Return the text of `show_term` in three pieces: before a subterm, the subterm, and after it.

    The node `part` must occur once in the term. It may be any redex, but not a lambda or the tail of a tuple or list.
    """
    before, inside, after = _MarkingPrinter(unicode, part).show([(term, _OPEN, indent)]).split(_MARK)
    return before, inside, after


def identity_of(term: Term) -> tuple[object, ...]:
    """Return a key that is equal for terms which print alike, and whose top-level names are the same definitions."""
    return show_term(term), tuple((part.target, part.hints) for part in subterms(term) if isinstance(part, Global))


def is_same_term(first: Term, second: Term) -> bool:
    return identity_of(first) == identity_of(second)


def show_program(declarations: Iterable[Declaration]) -> str:
    return "\n\n".join(map(_show_declaration, declarations)) + "\n"


def _show_declaration(declaration: Declaration) -> str:
    """Return one declaration as source text. `Data` and `Broken` declarations are not supported."""
    match declaration:
        case Import(module, _, names):
            return f"import {module}" + ("" if names is None else f" ({', '.join(name.name for name in names)})")
        case Alias(name, aliased):
            return f"type {name.name} = {aliased}"
        case GateDeclaration(name, matrix):
            return f"gate {name.name} = {_show_matrix(matrix)}"
        case MeasurementDeclaration(name, operators):
            return f"measurement {name.name} = [{', '.join(map(_show_matrix, operators))}]"
        case Claim(name, terms, variable, sizes, unitaries, comparison, up_to):
            scope = f" for {variable.name} in {show_sizes(sizes)}" if variable else ""
            scope += "".join(f" for unitary {show_term(each.body)} : {each.type}" for each in unitaries)
            scope += "" if up_to is None else f" up to {up_to!r}"
            form = ("{}", "({}) === {}", "{{ {} }} {} {{ {} }}")[len(terms) - 1]
            form = f"Pr[{{}}] {comparison} {{}}" if comparison else form
            return f"claim {name.name}{scope} = " + form.format(*map(show_term, terms))
    assert isinstance(declaration, Def)
    printer = _Printer(False, str)
    if isinstance(body := declaration.bodies[0], Annotated) and not declaration.recursive:
        return printer.show([f"def {declaration.names[0].name} : {body.type} =", *printer.block(body.body, _OPEN, 0)])
    keyword = "def rec" if declaration.recursive else "def"
    return printer.show(printer.bindings(keyword, declaration.names, declaration.bodies, 0))


def tuple_text(items: Sequence[str]) -> str:
    """Return the source text of a tuple, given that of its fields."""
    if len(items) == 1:
        return items[0]
    return f"<{', '.join(items)}>" if items else "()"


def show_sizes(sizes: Iterable[range]) -> str:
    return ", ".join(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in sizes)


def _show_matrix(rows: Rows) -> str:
    def entry(value: complex) -> str:
        real, imaginary = (repr(part).removesuffix(".0") for part in (value.real + 0, abs(value.imag)))
        return f"{real} {'-' if value.imag < 0 else '+'} {imaginary} * i" if value.imag else real

    return "[" + ", ".join("[" + ", ".join(map(entry, row)) + "]" for row in rows) + "]"


def _is_long(term: Term) -> bool:
    """Whether a term needs lines of its own: it has a `let` or a `match` near its start, or is a large conditional."""
    return any(
        isinstance(part, Let | LetRec | Match) or (count > _SHORT_TERM_NODES and isinstance(term, If))
        for count, part in zip(range(4 * _SHORT_TERM_NODES), subterms(term), strict=False)
    )


def _line_break(indent: int) -> str:
    """Return a new line with this indent, or a space if the indent is negative, which asks for one line."""
    return " " if indent < 0 else "\n" + " " * min(indent, _MAX_INDENT)


class _Printer:
    """A pretty-printer that adds only the brackets that precedence requires. It uses a stack in place of recursion."""

    def __init__(self, unicode: bool, qubit_name: Callable[[int], str]) -> None:
        self.unicode = unicode
        self.qubit_name = qubit_name

    def show(self, pieces: list[_Piece]) -> str:
        """Expand the pieces until only text is left, and join it."""
        written = []
        pending = pieces[::-1]
        while pending:
            piece = pending.pop()
            if isinstance(piece, str):
                written.append(piece)
                continue
            term, needed, indent = piece
            precedence, parts = self.layout(term, indent)
            pending.extend(reversed(["(", *parts, ")"] if precedence < needed else parts))
        return "".join(written)

    def layout(self, term: Term, indent: int) -> tuple[int, list[_Piece]]:
        """Return the precedence of a term's outermost construct, and the pieces that print it without brackets."""
        match term:
            case Var(name):
                return _ATOM, [name]
            case Global(target):
                return _ATOM, [target.name]
            case Qubit(wire):
                return _ATOM, [self.qubit_name(wire)]
            case Number(value):
                text = repr(value)
                return PRECEDENCE[NEGATE] if text[0] == "-" else _ATOM, [text]
            case Unit():
                return _ATOM, ["()"]
            case Fail(message):
                return _APPLICATION, [f"error {quoted(message)}"]
            case Lambda() if (label := dump_label(term)) is not None:
                return _APPLICATION, [f"dump {quoted(label)}"]
            case Annotated(body, annotation):
                return _ATOM, ["(", (body, _OPEN, indent), f" : {show_type(annotation, self.unicode)})"]
            case Pair():
                return _ATOM, self.tuple_layout(term, indent)
            case Nil() | Cons():
                return self.list_layout(term, indent)
            case Inject(Constructor() as side, body):
                arguments = [
                    piece for field in fields_of(body, side.arity) for piece in (" ", self.argument(field, indent))
                ]
                return _APPLICATION if arguments else _ATOM, [side.name, *arguments]
            case Inject(side, body):
                return _APPLICATION, ["inr " if side else "inl ", self.argument(body, indent)]
            case Apply(function, argument):
                return _APPLICATION, [(function, _APPLICATION, indent), " ", self.argument(argument, indent)]
            case Operator(symbol, (operand,)):
                return PRECEDENCE[NEGATE], [symbol, (operand, PRECEDENCE[NEGATE] + 1, indent)]
            case Operator(symbol, (left, right)):
                precedence, is_right_associative = PRECEDENCE[symbol], symbol in RIGHT_ASSOCIATIVE
                # In `x * inl y` the star would be read as the unit.
                right_needs = (
                    _ATOM if symbol == "*" and isinstance(right, Inject) else precedence + (not is_right_associative)
                )
                return precedence, [
                    (left, precedence + is_right_associative, indent),
                    f" {symbol} ",
                    (right, right_needs, indent),
                ]
        return _OPEN, self.open_ended(term, indent)

    def argument(self, term: Term, indent: int) -> _Piece:
        """Return the piece for a function's argument. A name such as `div` gets brackets, or it would read as infix."""
        match term:
            case Var(name) if name in INFIX_WORDS:
                return f"({name})"
            case Global(target) if target.name in INFIX_WORDS:
                return f"({target.name})"
        return term, _ATOM, indent

    def commas(self, items: Sequence[Term], indent: int) -> list[_Piece]:
        return [piece for item in items for piece in (", ", (item, _OPEN, indent))][1:]

    def tuple_layout(self, term: Term, indent: int) -> list[_Piece]:
        items = []
        while isinstance(term, Pair):
            items.append(term.left)
            term = term.right
        opener, closer = "⟨⟩" if self.unicode else ("<", ">")
        return [opener, *self.commas([*items, term], indent), closer]

    def list_layout(self, term: Term, indent: int) -> tuple[int, list[_Piece]]:
        items = []
        while isinstance(term, Cons):
            items.append(term.head)
            term = term.tail
        if isinstance(term, Nil):
            return _ATOM, ["[", *self.commas(items, indent), "]"]
        precedence = PRECEDENCE["::"]
        heads: list[_Piece] = [piece for item in items for piece in ((item, precedence + 1, indent), " :: ")]
        return precedence, [*heads, (term, precedence, indent)]

    def block(self, term: Term, needed: int, indent: int) -> list[_Piece]:
        """Return the pieces for a term after `=`, `then` or `->`. A long term starts on a new, indented line."""
        deeper = indent + 2 if indent >= 0 else indent
        return [_line_break(deeper if indent >= 0 and _is_long(term) else -1), (term, needed, deeper)]

    def parameters(self, term: Term) -> tuple[list[_Piece], Term]:
        """Strip the leading lambdas of a term. Return the pieces for their patterns, and the body."""
        pieces: list[_Piece] = []
        while isinstance(term, Lambda) and dump_label(term) is None:
            pieces += [" ", (term.pattern, _ATOM, -1)]
            term = term.body
        return pieces, term

    def bindings(self, keyword: str, names: Sequence[Pattern], values: Sequence[Term], indent: int) -> list[_Piece]:
        """Return the pieces for `keyword f x = M and g y = N`."""
        pieces: list[_Piece] = []
        for name, value in zip(names, values, strict=True):
            parameters, body = self.parameters(value) if isinstance(name, Var) else ([], value)
            pieces += [f"{keyword} ", (name, _OPEN, -1), *parameters, " =", *self.block(body, _OPEN, indent)]
            keyword = _line_break(indent) + "and"
        return pieces

    def open_ended(self, term: Term, indent: int) -> list[_Piece]:
        """Return the pieces for a lambda, `let`, `if` or `match`, which all extend as far right as possible."""
        newline = _line_break(indent)
        match term:
            case Lambda():
                parameters, body = self.parameters(term)
                sign = "λ" if self.unicode else "\\"
                if not self.unicode and isinstance(term.pattern, Var) and term.pattern.name == "lambda":
                    sign += " "  # Without the space, this would read back as LaTeX's command.
                return [sign, *parameters[1:], ".", *self.block(body, _OPEN, indent)]
            case Let(pattern, value, body):
                return [*self.bindings("let", [pattern], [value], indent), " in", newline, (body, _OPEN, indent)]
            case LetRec(names, functions, body):
                return [*self.bindings("let rec", names, functions, indent), " in", newline, (body, _OPEN, indent)]
            case If(condition, then, otherwise):
                gap = newline if indent >= 0 and _is_long(term) else " "
                opening: list[_Piece] = ["if ", (condition, _ARM, indent), " then"]
                return [*opening, *self.block(then, _OPEN, indent), f"{gap}else", *self.block(otherwise, _OPEN, indent)]
        assert isinstance(term, Match)
        pieces: list[_Piece] = ["match ", (term.subject, _ARM, indent), " with"]
        for number, (pattern, body) in enumerate(term.arms, 1):
            needed = _OPEN if number == len(term.arms) else _ARM
            pieces += [f"{newline}| ", (pattern, _OPEN, -1), " ->", *self.block(body, needed, indent)]
        return pieces


class _MarkingPrinter(_Printer):
    """A printer that puts `_MARK` on both sides of one node."""

    def __init__(self, unicode: bool, marked: Term) -> None:
        super().__init__(unicode, "q{}".format)
        self.marked = marked

    def layout(self, term: Term, indent: int) -> tuple[int, list[_Piece]]:
        precedence, parts = super().layout(term, indent)
        return precedence, [_MARK, *parts, _MARK] if term is self.marked else parts

    def argument(self, term: Term, indent: int) -> _Piece:
        piece = super().argument(term, indent)
        return f"{_MARK}{piece}{_MARK}" if term is self.marked and isinstance(piece, str) else piece
