"""Files as modules: imports, the standard library, and every error of every declaration."""

import os
from collections.abc import Mapping

from qlambda.base.collector import building_from
from qlambda.base.decoding import read_file
from qlambda.base.diagnostics import QLambdaError, did_you_mean, error, placed
from qlambda.base.source import Source
from qlambda.base.trampoline import Recursion, run
from qlambda.checker.scope import Scope
from qlambda.frontends.languages import LANGUAGES, translate
from qlambda.frontends.translation import Reading
from qlambda.modules.checked import CheckedModule, declare
from qlambda.modules.circuit_files import file_behind, remember_file
from qlambda.modules.claims import checked_claim
from qlambda.modules.library import library_modules, library_source
from qlambda.modules.prelude import base_scope
from qlambda.syntax.declarations import Claim, Import

_AS_IT_IS = Reading()


class Loader:
    """Checks a source and all that it imports, each file once."""

    def __init__(self, files: Mapping[str, Source] | None = None) -> None:
        """With `files`, those are all the user's files that there are."""
        self.is_sealed = files is not None
        self.files = dict(files or {})
        """Every user's file that was imported, by path. With them, a program loads on another machine too."""
        self.modules: dict[str, CheckedModule] = {}
        self.in_progress: dict[str, str] = {}

    def load(
        self, source: Source, folder: str | None, scope: Scope | None = None, reading: Reading = _AS_IT_IS
    ) -> CheckedModule:
        self.in_progress = {os.path.realpath(source.name): _module_name(source.name)}
        with building_from(len(source.text)):
            return run(self.check(source, folder, scope or base_scope(), reading))

    def check(
        self, source: Source, folder: str | None, scope: Scope, reading: Reading = _AS_IT_IS
    ) -> Recursion[CheckedModule]:
        module = CheckedModule(source, translate(source, reading, self._included), scope)
        module.warnings += module.translation.warnings
        for declaration in module.translation.declarations:
            try:
                if isinstance(declaration, Import):
                    yield from self._import(declaration, module, folder)
                elif not isinstance(declaration, Claim):
                    declare(declaration, module)
                elif not source.is_library or len(self.in_progress) == 1:  # The library's claims need no start-up time.
                    module.finish_postponed()
                    module.claims.append(
                        checked_claim(declaration, scope, module.unknown_name, lambda each: bool(file_behind(each)))
                    )
            except QLambdaError as failure:
                module.lacks_names |= isinstance(declaration, Import)
                module.diagnostics += failure.diagnostics
        module.finish_postponed()
        remember_file(module, reading, lambda other: Loader(self.files).load(source, folder, reading=other))
        return module

    def _included(self, path: str) -> Source | None:
        if path not in self.files and not self.is_sealed and os.path.isfile(path):
            self.files[path] = read_file(path)
        return self.files.get(path)

    def _import(self, declaration: Import, importer: CheckedModule, folder: str | None) -> Recursion[None]:
        name = declaration.module
        path = self._find(declaration, folder)
        key = os.path.realpath(path) if path else name
        if key in self.in_progress:
            cycle = [*list(self.in_progress.values())[list(self.in_progress).index(key) :], name]
            raise error("import-cycle", "modules import each other: " + " -> ".join(cycle), declaration.span)
        if key not in self.modules:
            try:
                source = self.files.get(path) or read_file(path) if path else library_source(name)
            except QLambdaError as failure:
                raise placed(failure, declaration.span) from None
            if path:
                self.files[path] = source
            self.in_progress[key] = name
            self.modules[key] = yield self.check(source, os.path.dirname(path) if path else None, base_scope())
            del self.in_progress[key]
            importer.diagnostics += self.modules[key].diagnostics
            importer.warnings += self.modules[key].warnings
        imported = self.modules[key]
        importer.lacks_names |= bool(imported.diagnostics) and not imported.translation.is_core
        if imported.translation.is_core:
            importer.scope.include(imported.exports)
        elif "main" in imported.exports.definitions:
            importer.scope.definitions[name] = imported.exports.definitions["main"]
            imported.exports.definitions["main"].name = name

    def _find(self, declaration: Import, folder: str | None) -> str:
        """The path of a module beside the importing file; empty for one of the standard library."""
        name = declaration.module
        importer = next(reversed(self.in_progress), None)
        for path in (os.path.join(folder, f"{name}.{each}") for each in LANGUAGES) if folder is not None else ():
            # A file called noise.qlam may import the library's `noise`: it cannot mean itself.
            is_itself = os.path.realpath(path) == importer and name in library_modules()
            if (path in self.files or (not self.is_sealed and os.path.isfile(path))) and not is_itself:
                return path
        if name in library_modules():
            return ""
        help = did_you_mean(name, library_modules()) or "the standard library has " + ", ".join(library_modules())
        message = f"there is no `{name}.qlam` beside this file or in the standard library"
        raise error("missing-module", message, declaration.span, help=help)


def _module_name(path: str) -> str:
    return os.path.splitext(os.path.basename(path))[0]
