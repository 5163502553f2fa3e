"""Builds `main` for a translated file: its parameters, its result, and the code between them."""

import re
from collections.abc import Sequence

from qlambda.base.diagnostics import QLambdaError, count_of, error
from qlambda.base.source import Source, Span
from qlambda.base.trampoline import run
from qlambda.frontends import core_terms
from qlambda.frontends.imperative import Block, Step, gate, lower, lower_with_reads, measured_last
from qlambda.frontends.qasm.context import Context
from qlambda.frontends.qasm.details import Detailing, marker
from qlambda.frontends.qasm.directives import RETURNS, TAKES
from qlambda.frontends.qasm.expression_parser import ExpressionParser
from qlambda.frontends.qasm.measurements import Measurements
from qlambda.frontends.qasm.operands import Operands
from qlambda.frontends.qasm.symbols import Cells, Variable
from qlambda.frontends.qasm.types import FLOAT, INT, STRETCH, Value
from qlambda.frontends.translation import View, Wiring
from qlambda.quantum.marks import Detail, QubitNames
from qlambda.syntax import types as core
from qlambda.syntax.declarations import Def
from qlambda.syntax.lexer import END
from qlambda.syntax.terms import WILDCARD, Annotated, Fail, Lambda, Match, Nil, Number, Term, Var, list_of, tuple_of


class Interface:
    """Chooses what a translated file takes and returns, and wraps its code up as `main`.

    `--inputs` and `--outputs` have priority. Then comes a layout, or else the comments that `export` writes: both say
    which qubits carry the data in and out, and that the others are ancillas. The file's own declarations come last.
    """

    def __init__(
        self, context: Context, operands: Operands, measurements: Measurements, source: Source, view: View
    ) -> None:
        self.version = context.version
        self.report = context.report
        self.code = context.code
        self.symbols = context.symbols
        self.casts = context.casts
        self.operators = context.operators
        self.storage = context.storage
        self.operands = operands
        self.measurements = measurements
        self.view = view
        self.span = self.report.span = Span(source, 0, len(source.line(1)))
        self.comments = {
            prefix: Span(source, *match.span(1))
            for prefix in (TAKES, RETURNS)
            if view.layout is None and (match := re.search(rf"^{prefix}(.*)", source.text, re.MULTILINE))
        }
        chosen = {"--inputs": view.inputs, "--outputs": view.outputs}
        named = {flag: self.named_by_flag(flag, text) for flag, text in chosen.items() if text not in (None, "all")}
        listed = {prefix: self.named_by_comment(prefix) for prefix in self.comments}
        self.hardware = frozenset(int(name[1:]) for name in self.symbols.declared if name[0] == "$")
        self.qubits = self.all_qubits()
        self.at_start, self.at_end = self.logical_qubits()
        if view.inputs is not None:
            self.taken = named.get("--inputs", self.at_start)
        else:
            self.taken = [name for cells in listed.get(TAKES, ()) for name in cells.names]
        self.returned: Sequence[Cells | Variable]
        if view.kept is not None:
            self.returned = [*self.registers(), *_as_single_qubits([self.at_end[number] for number in view.kept])]
        elif view.outputs is not None:
            self.returned = self.grouped(named.get("--outputs", self.at_end))
        else:
            self.returned = listed[RETURNS] if RETURNS in listed else self.default_result()

    def all_qubits(self) -> list[str]:
        """List the qubits in wire order: hardware qubits first, and then the declared ones.

        Unless the view lists the hardware qubits, all up to the highest are included, so that `$n` is wire n.
        """
        layout = self.view.layout
        # A layout may put an idle qubit on hardware that the file never mentions.
        placed = (*layout.initial, *layout.final) if layout and self.hardware else ()
        numbers = self.view.hardware or range(max([-1, *self.hardware, *placed]) + 1)
        declared = [
            symbol for name, symbol in self.symbols.declared.items() if name[0] != "$" and isinstance(symbol, Cells)
        ]
        registers = [*(self.symbols.hardware_qubit(f"${number}") for number in sorted(numbers)), *declared]
        return [name for cells in registers if cells.kind == core.QBIT for name in cells.names]

    def logical_qubits(self) -> tuple[list[str], list[str]]:
        """List the qubits that hold the logical ones at the start, and those that hold them at the end."""
        if (layout := self.view.layout) is None:
            return self.qubits, self.qubits
        if (highest := max(layout.initial + layout.final)) >= len(self.qubits):
            message = f"the layout has qubit {highest}, and {self.span.source.name} has "
            raise error("usage", message + count_of(len(self.qubits), "qubit"), help="qubits are numbered from 0")
        return [self.qubits[wire] for wire in layout.initial], [self.qubits[wire] for wire in layout.final]

    def listed(self, text: Source, receiver: str, kind: str | None) -> list[Cells]:
        """Parse and resolve the operands that a flag or a comment lists. `receiver` names it in errors."""
        parser = ExpressionParser(text, self.version)
        nodes = parser.listed(parser.operand, END)
        if parser.token.kind is not END:
            raise parser.unexpected("`,`")
        operands = [self.operands.cells(node, kind) for node in nodes]
        names = [cell for cells in operands if cells.kind == core.QBIT for cell in cells.cells]
        if not all(isinstance(cell, str) for cells in operands for cell in cells.cells):
            raise self.report.not_constant("an index")
        self.symbols.require_distinct([str(name) for name in names], receiver)
        return operands

    def named_by_flag(self, flag: str, text: str | None) -> list[str]:
        """Return the qubits that `--inputs` or `--outputs` names. Any error becomes a usage error."""
        had_hardware = any(name[0] == "$" for name in self.symbols.declared)
        try:
            if "$" in str(text) and not had_hardware:
                raise error("usage", "the file uses no hardware qubit")
            operands = [] if text == "none" else self.listed(Source(flag, text or ""), flag, core.QBIT)
        except QLambdaError as failure:
            cause, example = failure.diagnostics[0], "all, none, or qubits such as `q[0],q[2]`"
            raise error("usage", f"{flag} {text}: {cause.message}", help=cause.help or f"give {example}") from None
        return [name for cells in operands for name in cells.names]

    def named_by_comment(self, prefix: str) -> list[Cells]:
        """Return the operands that a `takes` or `returns` comment lists."""
        span = self.report.span = self.comments[prefix]
        try:
            text = Source(span.source.name, span.text)
            return self.listed(text, prefix, core.QBIT if prefix == TAKES else None)
        except QLambdaError as failure:
            raise error(failure.diagnostics[0].code, failure.diagnostics[0].message, span) from None

    def default_result(self) -> Sequence[Cells | Variable]:
        """Choose what the file returns when no flag or comment says.

        That is the first that applies of: its `output` variables, its qubits if it never measures, its bit registers,
        and its other global variables.
        """
        if self.symbols.outputs:
            return [self.symbols.declared[name] for name in self.symbols.outputs]
        if (self.qubits or self.view.as_list) and not self.measurements.measures:
            is_map = self.view.inputs is not None and self.taken
            return self.grouped(self.at_end) if is_map else [Cells(core.QBIT, self.at_end, True)]
        registers = self.registers()
        if any(register.cells for register in registers):
            return registers
        numbers = [
            symbol
            for symbol in self.non_input_symbols()
            if isinstance(symbol, Variable) and symbol.type.kind != "duration"
        ]
        return numbers or registers

    def grouped(self, qubits: Sequence[str]) -> list[Cells]:
        """Group the qubits that a function returns as it takes them: in one list, or each alone in a tuple."""
        return [Cells(core.QBIT, qubits, True)] if self.view.as_list else _as_single_qubits(qubits)

    def non_input_symbols(self) -> list[Cells | Variable]:
        return [symbol for name, symbol in self.symbols.declared.items() if name not in self.symbols.inputs]

    def registers(self) -> list[Cells]:
        """List the global bits and bit registers that are not inputs."""
        return [symbol for symbol in self.non_input_symbols() if isinstance(symbol, Cells) and symbol.kind == core.BIT]

    @property
    def wiring(self) -> Wiring:
        """A summary of the file's qubits, and of how this view takes and returns them."""
        wire_of = {name: wire for wire, name in enumerate(self.qubits)}
        is_settled = self.view.inputs is not None or bool(self.comments)
        collapses = self.measurements.measures or self.measurements.resets
        measured = measured_last(self.code.block) if collapses else ()
        returned = [symbol for symbol in self.returned if isinstance(symbol, Cells) and symbol.kind == core.QBIT]
        return Wiring(
            names=tuple(self.symbols.spellings[name] for name in self.qubits),
            width=len(self.at_start),
            taken=tuple(wire_of[name] for name in self.taken),
            hardware=self.hardware,
            is_open=not (is_settled or collapses),
            has_scratch=TAKES in self.comments and self.view.inputs is None,
            returned=sum(len(cells.names) for cells in returned),
            returns_its_bits=list(map(id, self.returned)) == list(map(id, self.registers())),
            measured=frozenset(number for number, name in enumerate(self.at_end) if name in measured),
            is_partly_observed=collapses and not self.comments,
            parameters={
                name: isinstance(symbol, Variable) and symbol.type.kind in ("float", "angle")
                for name, symbol in self.symbols.inputs.items()
            },
        )

    def main(self, block: Block) -> tuple[Def, set[str]]:
        """Build the definition of `main` around the file's code, and return it with the names that it mentions."""
        span = self.report.span = self.span
        is_alone, taken = self.view.is_alone, self.taken
        returned = self.returned
        if is_alone and any(isinstance(symbol, Variable) and symbol.type.core != core.BIT for symbol in returned):
            returned = self.registers()
            message = "a circuit's result holds bits, so this one returns the bit registers, and not the file's numbers"
            advice = "an int can be returned as a register instead: `output bit[8] b; b = n;`"
            self.report.warn("numbers-left-out", message, span, advice)
        result = tuple_of(list(map(self.value, returned)), span)
        fresh = core_terms.call("new", span, Number(0, span))
        in_order = [*self.at_start, *_without(self.qubits, self.at_start)]
        created = [Step([name], fresh, is_removable=True) for name in _without(in_order, taken)]
        body, read = lower_with_reads([*created, *self.code.prologue, *self.detailed(block)], result)
        if self.view.as_list:
            body = self.function_of_list("qubits", taken, core.QBIT, body)
        elif taken:
            body = core_terms.function([(name, core.QBIT) for name in taken], body, span)
        for name in reversed(self.view.parameters or list(self.symbols.inputs)):
            if (symbol := self.symbols.inputs.get(name)) is None:
                body = core_terms.function([(WILDCARD, core.REAL)], body, span)
            elif not is_alone or not read.isdisjoint(symbol.names):
                body = self.function_of(name, symbol, body)
        return Def((Var("main", span),), (body,)), read

    def detailed(self, block: Block) -> Block:
        """Return the file's code, with the source details that the view asks for."""
        if self.view.detail in (Detail.MEANING, Detail.TERMS):
            return block
        # Computed angles in the labels would make the iterations of a measuring loop differ from each other.
        detailing = Detailing(self.view, bool(self.symbols.inputs) or not self.measurements.measures)
        block, wiring = run(detailing.block(block)), self.wiring
        if not self.qubits:
            return block
        # This reads all the qubits at once, so each is allocated and has a wire of its own, even if it is idle.
        return [gate(marker(QubitNames(wiring.names, wiring.taken), self.span), self.qubits), *block]

    def value(self, symbol: Cells | Variable) -> Term:
        """Return the term for a symbol in the result of `main`. An angle is in radians, and a register is a list."""
        span = self.span
        if isinstance(symbol, Variable):
            if symbol.type == STRETCH:
                raise self.operators.unknown_length()
            value = Value(symbol.type, Var(symbol.name, span))
            return self.code.term(self.casts.real(value) if symbol.type.kind == "angle" else value.core)
        if not symbol.names:
            return Annotated(Nil(span), core.Type(core.LIST, (core.Type(symbol.kind),), symbol.kind == core.BIT), span)
        names = [Var(name, span) for name in symbol.names]
        return list_of(names, span) if symbol.is_register else names[0]

    def function_of(self, name: str, symbol: Cells | Variable, body: Term) -> Term:
        """Make `body` a function of an `input`. An angle is given in radians, and a register as a list."""
        span = self.span
        if isinstance(symbol, Variable):
            given = {"angle": FLOAT, "int": INT, "uint": INT}.get(symbol.type.kind, symbol.type)
            if given != symbol.type:
                conversion = self.code.detached(
                    lambda: self.storage.store(symbol, Value(given, Var(symbol.name, span)))
                )
                body = lower(conversion, body)
            return core_terms.function([(symbol.name, given.core)], body, span)
        if not symbol.is_register:
            return core_terms.function([(symbol.names[0], core.BIT)], body, span)
        return self.function_of_list(name, symbol.names, core.BIT, body)

    def function_of_list(self, name: str, elements: Sequence[str], kind: str, body: Term) -> Term:
        """Make `body` a function of a list of bits or qubits, which fails on a list of another length."""
        span, noun = self.span, "bit" if kind == core.BIT else "qubit"
        whole, pattern = Var(self.code.names.fresh(name), span), list_of([Var(each, span) for each in elements], span)
        complaint = Fail(f"the input `{name}` must be a list of {count_of(len(elements), noun)}", span)
        body = Match(whole, ((pattern, body), (Var(WILDCARD, span), complaint)), span)
        list_type = core.Type(core.LIST, (core.Type(kind),), bang=kind == core.BIT)
        return Lambda(Annotated(whole, list_type, span), body, span)


def _as_single_qubits(qubits: Sequence[str]) -> list[Cells]:
    return [Cells(core.QBIT, [name], False) for name in qubits]


def _without(names: Sequence[str], others: Sequence[str]) -> list[str]:
    excluded = set(others)
    return [name for name in names if name not in excluded]
