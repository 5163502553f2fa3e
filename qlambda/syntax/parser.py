"""The grammar of files, and recovery from a syntax error at the next declaration."""

from qlambda.base.diagnostics import QLambdaError
from qlambda.base.source import Source
from qlambda.base.trampoline import Recursion, run
from qlambda.quantum.gates import Rows
from qlambda.syntax.constants import constant_value
from qlambda.syntax.declarations import Alias, Broken, Declaration, Def, GateDeclaration, Import, MeasurementDeclaration
from qlambda.syntax.lexer import END, NAME
from qlambda.syntax.term_parser import DECLARATION_WORDS, TermParser
from qlambda.syntax.terms import Annotated, Term, Var
from qlambda.syntax.types import Type


def parse_program(source: Source) -> list[Declaration]:
    return Parser(source).program()


def parse_term(source: Source) -> Term:
    return Parser(source).whole_term()


def parse_type(source: Source) -> Type:
    parser = Parser(source)
    result = run(parser.type())
    parser.expect(END, "of the type")
    return result


class Parser(TermParser):
    def whole_term(self) -> Term:
        term = run(self.term())
        if self.accept(":"):
            term = Annotated(term, run(self.type()), term.span)
        self.expect(END, "of the term")
        return term

    def program(self) -> list[Declaration]:
        declarations: list[Declaration] = []
        while self.token.kind is not END:
            start, names = self.position, list[Var]()
            try:
                declaration = run(self._declaration(names))
                if not self._at_boundary():
                    raise self.unexpected("the next `def`, or the end")
            except QLambdaError as failure:
                declaration = self._recover(start, names, failure)
            declarations.append(declaration)
        return declarations

    def at_declaration(self) -> bool:
        if self.token.kind in ("def", "import"):
            return True
        return self.token.text in DECLARATION_WORDS and self.peek().kind is NAME and self.peek(2).kind == "="

    def _at_boundary(self) -> bool:
        return self.token.kind is END or self.at_declaration()

    def _recover(self, start: int, names: list[Var], failure: QLambdaError) -> Broken:
        self.depth = 0
        self.seek(max(self.position, start + 1))
        while not self._at_boundary():
            if self.at_word("and") and self._word_ends_operand(0):
                names.append(Var(self.peek().text, self.span_of(self.peek())))
            self.advance()
        return Broken(self.tokens[start].text, tuple(names), failure.diagnostics)

    def _declaration(self, names: list[Var]) -> Recursion[Declaration]:
        if self.accept("import"):
            module = self.name("after `import`")
            return Import(module.name, module.span)
        if self.accept("def"):
            if self.accept("rec"):
                group, functions = yield self.recursive_group(names)
                return Def(group, functions, recursive=True)
            first = self.token
            names.append(self.binder())
            return Def((names[0],), ((yield self.right_hand_side(first)),))
        if self.token.text not in DECLARATION_WORDS:
            raise self.unexpected("a declaration, such as `def main = ...`")
        word = self.advance().text
        names.append(self.name(f"after `{word}`"))
        self.expect("=")
        if word == "type":
            return Alias(names[0], (yield self.type()))
        if word == "gate":
            return GateDeclaration(names[0], self.matrix())
        opener = self.expect("[", "to begin a list of matrices")
        operators = yield self.separated(self.matrix)
        self.close(opener)
        return MeasurementDeclaration(names[0], tuple(operators))

    def matrix(self) -> Rows:
        opener = self.expect("[", "to begin a matrix")
        rows = run(self.separated(self.row))
        self.close(opener)
        return tuple(rows)

    def row(self) -> tuple[complex, ...]:
        """Its entries are written as in `.qlam`, whichever language this parser is for."""
        opener, core = self.expect("[", "to begin a row"), TermParser.reading_on_from(self)
        entries: list[Term] = run(core.separated(core.term))
        self.seek(core.position)
        self.close(opener)
        return tuple(map(constant_value, entries))
