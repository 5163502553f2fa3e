"""The files and terms that a command line names."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from qlambda.api.arguments import readings, valid_reading
from qlambda.api.modules import Module
from qlambda.api.terms import Term
from qlambda.base.decoding import read_file, read_stream, read_text
from qlambda.base.diagnostics import Diagnostic, error
from qlambda.base.limits import Limits
from qlambda.base.source import Source


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise error("usage", complaint)


def _source(path: str | None) -> Source:
    """No file is an empty one."""
    if path is None:
        return Source("<empty>", "")
    require(path != "-" or sys.stdin is not None, "there is no standard input to read")
    return read_stream("<stdin>", sys.stdin.buffer) if path == "-" else read_file(path)


class Subjects:
    def __init__(self, options: Namespace, limits: Limits, warn: Callable[[Sequence[Diagnostic]], None]) -> None:
        self.options = options
        self.limits = limits
        self.warn = warn

    def modules(self, paths: Sequence[str | None]) -> list[Module]:
        """With their errors still in them."""
        options, sources = self.options, list(map(_source, paths))
        wanted = valid_reading(options.language, options.inputs, options.outputs)
        require(
            any(paths) or wanted == valid_reading(None, None, None), "--language, --inputs and --outputs need a FILE"
        )
        modules = []
        for path, source, reading in zip(paths, sources, readings(sources, wanted), strict=True):
            modules.append(Module(source, os.path.dirname(path or ""), self.limits, reading))
            self.warn(modules[-1].warnings)
        return modules

    def only(self) -> tuple[Module, Source | None]:
        """The one file and the one term, of which either may be missing."""
        command, files, terms = self.options.command, self.options.files, self.options.terms
        require(files or terms, f"`{command}` needs a FILE, or a term with -e")
        require(len(files) <= 1 and len(terms) <= 1, f"`{command}` takes one FILE and one -e at most")
        term = read_text("<term>", terms[0]) if terms else None
        return self.modules(files or [None])[0], term

    def checked(self) -> tuple[Module, Term]:
        module, term = self.only()
        return module, self.term(module.accepted(), term).with_length(self.options.length)

    def term(self, module: Module, text: str | Source | None) -> Term:
        term = module.term(text)
        self.warn(term.warnings)
        return term
