"""The door to the OpenQASM front end. The rest of it needs the `openqasm3` package, which `parse` asks for."""

from qlambda.base.diagnostics import error
from qlambda.base.source import Source
from qlambda.frontends.qasm.parsing import parse, span_at
from qlambda.frontends.translation import Translation


def translate(source: Source) -> Translation:
    parsed = parse(source)
    from qlambda.frontends.qasm.definitions import definitions

    try:
        return Translation(definitions(source, parsed) if parsed.statements else [])
    except RecursionError:
        raise error("nesting-limit", "the file is nested too deeply to translate", span_at(source, 1, 0)) from None
