"""Translates an OpenQASM file, and the files that it includes, to core definitions."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from attrs import evolve

from qlambda.base.diagnostics import error
from qlambda.base.source import Source, Span
from qlambda.base.trampoline import run
from qlambda.frontends.qasm.context import Context
from qlambda.frontends.qasm.interface import Interface
from qlambda.frontends.qasm.library import with_library
from qlambda.frontends.qasm.parser import parse
from qlambda.frontends.qasm.sequences import with_sequences
from qlambda.frontends.qasm.tokens import HEADER, version_of
from qlambda.frontends.qasm.translator import FileReader, Translator
from qlambda.frontends.translation import ReadOptions, Translation, View
from qlambda.quantum.marks import Detail


def translate(source: Source, options: ReadOptions, read_file: FileReader) -> Translation:
    """Parse a file, translate it to imperative code, and lower that to `main` and the gates that it uses."""
    version = version_of(source)
    if version not in (2, 3) and (header := HEADER.match(source.text)):
        raise error("unsupported", f"OpenQASM {version} is not supported; 2 and 3 are", Span(source, *header.span(1)))
    body = parse(source, version)
    if not body:
        return Translation([])
    context = Context(version, body[0].span)
    translator = Translator(context, read_file)
    with _reporting_deep_nesting(context):
        translator.program(body)
    code = _TranslatedFile(source, context, translator)
    return evolve(code.lowered(options.view), lower_again=code.lowered)


class _TranslatedFile:
    """The imperative code of a file, which can be lowered for any number of views."""

    def __init__(self, source: Source, context: Context, translator: Translator) -> None:
        self.source = source
        self.context = context
        self.translator = translator
        # A function that is given only some of its inputs can be printed, and a sequence has no text.
        self.compact = context.code.block if context.symbols.inputs else run(with_sequences(context.code.block))
        """The code at `Detail.MEANING`."""
        self.lock = Lock()  # Threads may share a module, and lowering changes the context temporarily.

    def lowered(self, view: View) -> Translation:
        """Lower the code to core definitions for one view. This leaves no new globals or warnings in the context."""
        context, translator = self.context, self.translator
        block = self.compact if view.detail is Detail.MEANING else context.code.block
        # A view may add idle hardware qubits and a warning, which the next one must not see.
        with self.lock, _reporting_deep_nesting(context), context.symbols.without_new_globals():
            forget_warnings = context.report.checkpoint()
            try:
                interface = Interface(
                    context, translator.expressions.operands, translator.measurements, self.source, view
                )
                main, mentioned = interface.main(block)
                definitions = [*with_library(translator.gates.definitions, mentioned), main]
                return Translation(
                    definitions,
                    warnings=context.report.warnings,
                    wiring=interface.wiring,
                    view=view,
                    has_sequences=block is not context.code.block,
                )
            finally:
                forget_warnings()


@contextmanager
def _reporting_deep_nesting(context: Context) -> Iterator[None]:
    """Turn an overflow of Python's stack into an error at the current statement."""
    try:
        yield
    except RecursionError:
        raise error("nesting-limit", "this is nested too deeply to translate", context.report.span) from None
