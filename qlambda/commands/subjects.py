"""The files and terms that a command line names."""

import os
import re
import shlex
from argparse import Namespace
from collections.abc import Callable, Sequence

from attrs import evolve

from qlambda.api.arguments import read_options_per_file, valid_read_options
from qlambda.api.modules import Module
from qlambda.api.terms import Term
from qlambda.base.decoding import read_text
from qlambda.base.diagnostics import Diagnostic, QLambdaError, abridge, error
from qlambda.base.limits import STIM, Limits
from qlambda.base.source import Source
from qlambda.commands.host import Host


def require(condition: object, complaint: str) -> None:
    """Raise a usage error unless the condition holds."""
    if not condition:
        raise error("usage", complaint)


class Subjects:
    """The modules and terms of one command, each read and checked when the command asks for it."""

    def __init__(
        self, options: Namespace, limits: Limits, host: Host, warn: Callable[[Sequence[Diagnostic]], None]
    ) -> None:
        self.options = options
        self.limits = limits
        self.host = host
        self.warn = warn

    def _source(self, path: str | None) -> Source:
        """Read a file, or standard input for `-`. None gives a source with no definitions of its own."""
        if path is None:
            is_about_codes = self.options.command == "decode" or getattr(self.options, "format", None) == STIM
            return Source("<empty>", "import codes\nimport noise" if is_about_codes else "")
        if path == "-":
            return self.host.standard_input()
        try:
            return self.host.disk.read(path)
        except QLambdaError as failure:
            if os.path.lexists(path) or re.search(r"\.[a-z]+$|^\S*/", path):
                raise
            advice = f"if it is a term, write `-e {shlex.quote(abridge(path))}`"
            raise QLambdaError([evolve(failure.diagnostics[0], help=advice)]) from None

    def modules(self, paths: Sequence[str | None]) -> list[Module]:
        """Read and check these files, and report their warnings. Errors stay in the modules, and are not raised."""
        options, sources = self.options, list(map(self._source, paths))
        wanted = valid_read_options(options.language, options.inputs, options.outputs)
        require(
            any(paths) or wanted == valid_read_options(None, None, None),
            "--language, --inputs and --outputs need a FILE",
        )
        modules = []
        for path, source, read_options in zip(paths, sources, read_options_per_file(sources, wanted), strict=True):
            modules.append(Module(source, os.path.dirname(path or ""), self.limits, read_options, self.host.disk))
            self.warn(modules[-1].warnings)
        return modules

    def only(self) -> tuple[Module, Source | None]:
        """Return the module and the `-e` text of a command that takes one of each at most, and needs one of the two."""
        command, files, terms = self.options.command, self.options.files, self.options.terms
        require(files or terms, f"`{command}` needs a FILE, or a term with -e")
        require(len(files) <= 1 and len(terms) <= 1, f"`{command}` takes one FILE and one -e at most")
        term = read_text("<term>", terms[0]) if terms else None
        return self.modules(files or [None])[0], term

    def checked(self) -> tuple[Module, Term]:
        """Return the command's one module and its subject, which is the `-e` term or else `main`.

        Raise their errors.
        """
        module, term = self.only()
        return module, self.term(module.accepted(), term).with_length(self.options.length)

    def term(self, module: Module, text: str | Source | None) -> Term:
        """Check a term in a module's scope, or take `main` for None, and report its warnings."""
        term = module.term(text)
        self.warn(term.warnings)
        return term
