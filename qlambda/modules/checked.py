"""A checked file: its definitions, its errors, and terms in its scope."""

from collections.abc import Sequence
from functools import cached_property, partial

from attrs import define, field

from qlambda.base.diagnostics import Diagnostic, Edit, Note, QLambdaError, error, unknown
from qlambda.base.error_codes import TYPE_ERRORS
from qlambda.base.source import NOWHERE, Source, Span
from qlambda.checker.checking import check_flags, check_group, check_skeletons, check_term, give_up_on
from qlambda.checker.constructors import as_function, with_constructors
from qlambda.checker.data_types import declared_types
from qlambda.checker.definitions import Analysis, Definition
from qlambda.checker.schemes import scheme_without_flags
from qlambda.checker.scope import Scope
from qlambda.checker.warnings import warnings_of
from qlambda.frontends.translation import Translation
from qlambda.modules.claims import CheckedClaim
from qlambda.modules.hiding import hidden_by_constructors
from qlambda.modules.library import library_names, library_summary
from qlambda.modules.repair_hints import whole, with_help
from qlambda.syntax.declarations import Alias, Broken, Data, Declaration, Def, GateDeclaration, MeasurementDeclaration
from qlambda.syntax.lambda_reading import LambdaReading, in_the_reading_that_checks
from qlambda.syntax.parser import parse_term
from qlambda.syntax.terms import Lambda, Var, unannotated
from qlambda.syntax.types import BASE_TYPES, LIST, Type

_LARGE_TYPE = 4_000
"""The size of type above which flag inference is postponed to the end of the file."""


class DeclaredNames:
    """An index of where a file declares each name. It is built when the first unknown name is looked up."""

    def __init__(self, declarations: Sequence[Declaration]) -> None:
        self._declarations = declarations

    @cached_property
    def binders(self) -> dict[str, list[Var]]:
        binders: dict[str, list[Var]] = {}
        for declaration in self._declarations:
            for name in names_of(declaration):
                binders.setdefault(name.name, []).append(name)
        return binders


@define(eq=False)
class CheckedModule:
    """A file and the results of checking it: its definitions, claims, errors and warnings.

    The loader fills it in one declaration at a time. Afterwards, further terms can be checked in its scope.
    """

    source: Source
    translation: Translation
    scope: Scope
    """All that is visible at the end of the file."""
    exports: Scope = field(factory=Scope)
    definitions: list[Definition] = field(factory=list)
    claims: list[CheckedClaim] = field(factory=list)
    diagnostics: list[Diagnostic] = field(factory=list)
    warnings: list[Diagnostic] = field(factory=list)
    lacks_names: bool = False
    """Whether a failed import or `data` declaration may have left names undefined, which are then not reported."""
    lambda_is_parameter: bool = field(default=False, init=False)
    """Whether each `\\lambda x. M` was read as having a parameter named `lambda`, and not as LaTeX."""
    current: Declaration | None = None
    """The declaration that is being checked."""
    imported: list[tuple[str, Scope]] = field(factory=list)
    """For each `import`, the name of the module and the names that it brought into scope."""
    postponed: dict[Analysis, None] = field(factory=dict)
    """The analyses whose flags are still to be inferred, as an ordered set."""
    declared: DeclaredNames = field(kw_only=True)

    @declared.default
    def _declared_in_the_translation(self) -> DeclaredNames:
        return DeclaredNames(self.translation.declarations)

    _ambiguities: dict[Definition, list[Diagnostic]] = field(factory=dict, init=False)
    """The warnings for each term that was given to `subject` and checks in both readings of `\\lambda`."""

    def postpone(self, analysis: Analysis) -> bool:
        """Postpone flag inference for a group with a very large type, and return whether it was postponed.

        A group that uses a postponed one is postponed too. Types that double with each definition would otherwise cost
        minutes of flag inference before they reach the size limit, which skeleton inference finds at once.
        """
        is_large = any(root.resolve().size > _LARGE_TYPE for root in analysis.roots)
        if not is_large and not (
            self.postponed and any(used.body and used.analysis in self.postponed for used, _ in analysis.uses.values())
        ):
            return False
        self.postponed[analysis] = None
        for member, root in zip(analysis.group, analysis.roots, strict=True):
            member.scheme = scheme_without_flags(root)
        return True

    def finish_postponed(self) -> None:
        """Infer the flags of the postponed groups. After one fails, or a type is too large, mark the rest as failed."""
        gives_up = any(diagnostic.code == "type-limit" for diagnostic in self.diagnostics)
        for analysis in self.postponed:
            try:
                if not gives_up:
                    check_flags(analysis)
                    self.warn_about(analysis)
            except QLambdaError as failure:
                self.diagnostics += failure.diagnostics
                gives_up = True
            if gives_up:
                give_up_on(analysis.group, analysis.recursive, self.scope)
        self.postponed.clear()

    def as_core_text(self) -> str:
        """Return the file as `.qlam` text: its own, or that of its translation."""
        from qlambda.syntax.printer import show_program

        return self.source.text if self.translation.is_core else show_program(self.translation.readable)

    def subject(self, term: Source | None) -> Definition:
        """Return the definition that a command acts on: `term`, checked in this module's scope, or else `main`."""
        if term is not None:
            try:
                subject, ambiguities = in_the_reading_that_checks(partial(self._checked_term, term))
            except QLambdaError as failure:
                raise QLambdaError(with_help(failure.diagnostics, whole(term), self._term_warnings)) from None
            if ambiguities:
                self._ambiguities[subject] = ambiguities
            return subject
        if "main" not in self.exports.definitions:
            remedy = "add `def main = ...`" if self.translation.is_core else "add something to run"
            message = f"{self.source.name} has no `main`: {remedy}, or give a term with -e"
            raise error("missing-main", message, Span(Source(self.source.name, ""), 0, 0))
        main = self.exports.definitions["main"]
        # A declared gate has no body to run or derive, so it is reached through its name.
        return main if main.body or main.failed else check_term(Var("main", main.span), self.scope)

    def warnings_about(self, subject: Definition) -> list[Diagnostic]:
        """Return the warnings for a subject that was given as a term. The file's own are in `warnings`."""
        if subject.body is None or subject in self.definitions:
            return []
        warnings = [*self._ambiguities.get(subject, ()), *warnings_of(subject.analysis)]
        return with_help(warnings, whole(subject.span.source), self._term_warnings)

    def _checked_term(self, term: Source, lambdas: LambdaReading | None = None) -> Definition:
        return check_term(parse_term(term, lambdas), self.scope, self.unknown_name)

    def _term_warnings(self, term: Source) -> list[Diagnostic]:
        return warnings_of(self._checked_term(term).analysis)

    def warn_about(self, analysis: Analysis) -> None:
        """Add the warnings for a checked group, if it comes from a user's `.qlam` file.

        Translated code drops qubits as its own language allows, and the test suite checks the library for warnings.
        """
        if self.translation.is_core and not self.source.is_library:
            self.warnings += warnings_of(analysis)

    def unchecked_subject(self, term: Source | None) -> Definition:
        """Return the subject even if it has type errors. Any other kind of error is still raised."""
        if others := [diagnostic for diagnostic in self.diagnostics if diagnostic.code not in TYPE_ERRORS]:
            raise QLambdaError(others)
        try:
            return self.subject(term)
        except QLambdaError as failure:
            if term is None or any(diagnostic.code not in TYPE_ERRORS for diagnostic in failure.diagnostics):
                raise
        subject = Definition("main", body=with_constructors(parse_term(term), self.scope))
        give_up_on([subject], False, self.scope)
        return subject

    def unknown_name(self, variable: Var, local_names: Sequence[str]) -> QLambdaError:
        """Return the error for a name that is not in scope, with the likeliest cause as its help."""
        name, span, message = variable.name, variable.span, f"`{variable.name}` is not defined"
        if self.lacks_names:
            return QLambdaError([])
        current = self.current
        recursive_name = next(
            (binder for binder in (names_of(current) if current else ()) if binder.name == name), None
        )
        if recursive_name and isinstance(current, Def) and isinstance(unannotated(current.bodies[0]), Lambda):
            advice, notes = f"write `def rec {name}` to let it call itself", [Note("defined here", recursive_name.span)]
            source, start, end = recursive_name.span.source, recursive_name.span.start, recursive_name.span.end
            edit = Edit(Span(source, max(source.text.rfind("def", 0, start), 0), end), f"def rec {name}")
            return error("unknown-name", message, span, notes=notes, help=advice, edit=edit)
        if later := next(
            (binder for binder in self.declared.binders.get(name, ()) if binder is not recursive_name), None
        ):
            notes = [Note("defined here", later.span)]
            return error("unknown-name", message, span, notes=notes, help="move its definition above this use")
        if module := library_names().get(name):
            advice = (
                f"did you mean the one in the standard library? Then add `import {module}`. {library_summary(name)}"
            )
            edit = Edit(NOWHERE, f"import {module}", is_a_guess=True)
            return error("unknown-name", message, span, help=advice.rstrip(), edit=edit)
        if len(name) == 1:
            return error("unknown-name", message, span)
        return unknown("unknown-name", message, span, [*self.scope.definition_spellings.shortlist(name), *local_names])


def names_of(declaration: Declaration) -> Sequence[Var]:
    """Return the term-level names that a declaration binds. For `data`, these are its constructors."""
    if isinstance(declaration, Data):
        return [name for definition in declaration.definitions for name, _ in definition.constructors]
    if isinstance(declaration, Def | Broken):
        return declaration.names
    return [declaration.name] if isinstance(declaration, GateDeclaration | MeasurementDeclaration) else []


def declare(
    declaration: Def | GateDeclaration | MeasurementDeclaration | Alias | Data | Broken, module: CheckedModule
) -> None:
    """Check a declaration and add it to a module. One with an error is added too, and then the error is raised."""
    if isinstance(declaration, Alias) or (isinstance(declaration, Broken) and declaration.keyword == "type"):
        _declare_alias(declaration, module)
        return
    if isinstance(declaration, Data) or (isinstance(declaration, Broken) and declaration.keyword == "data"):
        _declare_data(declaration, module)
        return
    group = [Definition(name.name, name.span) for name in names_of(declaration)]
    try:
        if isinstance(declaration, Broken):
            module.lacks_names |= declaration.keyword == "import"
            raise QLambdaError(declaration.diagnostics)
        if isinstance(declaration, Def):
            for member, body in zip(group, declaration.bodies, strict=True):
                member.body = body
            analysis = check_skeletons(group, declaration.recursive, module.scope, module.unknown_name)
            if not module.postpone(analysis):
                check_flags(analysis)
                module.warn_about(analysis)
        else:
            from qlambda.checker.matrices import check_gate, check_measurement

            if isinstance(declaration, GateDeclaration):
                group = [check_gate(declaration)]
            else:
                group = [check_measurement(declaration)]
    except QLambdaError:
        give_up_on(group, isinstance(declaration, Def) and declaration.recursive, module.scope)
        raise
    finally:
        module.definitions += group
        module.scope.add(group)
        module.exports.add(group)


def _declare_data(declaration: Data | Broken, module: CheckedModule) -> None:
    """Add a group of data types to a module, with a function for each constructor.

    After an error the types' names are still added, as types that match anything, and the constructors are left out.
    """
    names = (
        declaration.names
        if isinstance(declaration, Broken)
        else [data_type.name for data_type in declaration.definitions]
    )
    additions = Scope(
        aliases={name.name: None for name in names if name.name not in (*BASE_TYPES, LIST)}, has_data=True
    )
    try:
        if isinstance(declaration, Broken):
            raise QLambdaError(declaration.diagnostics)
        types = declared_types(declaration, module.scope)
        constructors = [constructor for data in types for constructor in data.constructors]
        functions = []
        for constructor, name in zip(constructors, names_of(declaration), strict=True):
            functions.append(Definition(name.name, name.span, as_function(constructor, name.span)))
            functions[-1].constructor = constructor
            check_group(functions[-1:], False, Scope())
        module.warnings += hidden_by_constructors(functions, module.scope)
        additions.add(functions)
        additions.aliases.update((data.name, Type(data)) for data in types)
        module.definitions += functions
    except QLambdaError:
        module.lacks_names = True
        raise
    finally:
        module.scope.include(additions)
        module.exports.include(additions)


def _declare_alias(declaration: Alias | Broken, module: CheckedModule) -> None:
    """Add a type alias to a module. After an error its name is still added, as a type that matches anything."""
    names = [declaration.name] if isinstance(declaration, Alias) else declaration.names
    expanded = None
    try:
        if isinstance(declaration, Broken):
            raise QLambdaError(declaration.diagnostics)
        if names[0].name in (*BASE_TYPES, LIST):
            built_in, names = names[0], []
            raise error("duplicate-name", f"`{built_in.name}` is a built-in type", built_in.span)
        expanded = module.scope.expand(declaration.type)
    finally:
        for name in names:
            module.scope.aliases[name.name] = module.exports.aliases[name.name] = expanded
