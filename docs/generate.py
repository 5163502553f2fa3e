"""Writes the reference pages from the tables that the code reads: `python docs/generate.py`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from qlambda.api.session import Session
from qlambda.base.diagnostics import QLambdaError
from qlambda.base.error_codes import CODES, WARNINGS
from qlambda.base.limits import Limits
from qlambda.checker.checking import CONSTANTS
from qlambda.checker.definitions import Definition, heading_of
from qlambda.checker.skeletons import BIT_DATA, NUMBER, QUANTUM_DATA, Skeleton
from qlambda.commands.interpreter import Interpreter
from qlambda.modules.library import library_modules, library_source
from qlambda.modules.loader import Loader
from qlambda.syntax.types import Type
from qlambda.views.report import show_diagnostic
from qlambda.views.style import Style

_NOTICE = "<!-- Written by docs/generate.py. -->"

_SHAPE_LETTERS: dict[frozenset[str] | None, str] = {QUANTUM_DATA: "Q", BIT_DATA: "C"}

_LETTERS = """\
In the types on this page, a capital letter stands for a family of types:

- `Q` is any *shape* of qubits: one qubit, or tuples, lists and data types of them. `Q1` and `Q2` may differ.
- `C` is the same shape as `Q`, with a bit in place of each qubit. `C1` goes with `Q1`, and `C2` with `Q2`.
- `N` is `int` or `real`.

These letters are only this page's notation. `:type` and `:doc` print the simplest case, with `qbit`, `bit` and `int`.
`A -o B` is a function, and `!` marks a value that [may be used more than once](typing.md)."""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _letters_for(variables: Sequence[Skeleton]) -> dict[Skeleton, str]:
    """Name the type variables that range over shapes or numbers, as `_LETTERS` explains."""
    letters = {variable: "N" for variable in variables if variable.sort == NUMBER}
    shapes: list[dict[Skeleton, str]] = []
    for variable in variables:
        if variable.sort in _SHAPE_LETTERS and not any(variable in shape for shape in shapes):
            forms = [variable] if variable.twin is None else [variable, variable.twin.resolve()]
            shapes.append({form: _SHAPE_LETTERS[form.sort] for form in forms})
    for number, shape in enumerate(shapes, 1):
        suffix = str(number) if len(shapes) > 1 else ""
        letters |= {form: letter + suffix for form, letter in shape.items()}
    return letters


def _general_type(definition: Definition) -> Type:
    """The printed type of a definition, with letters where the checker prints the default of a type variable."""
    letters = _letters_for(definition.scheme.variables)
    if not letters:
        return definition.type
    preorder = iter(definition.scheme.nodes)

    def with_letters(node: Type) -> Type:
        head = letters.get(next(preorder), node.head)
        return Type(head, tuple(map(with_letters, node.parts)), node.bang)

    return with_letters(definition.type)


def _definitions(definitions: Iterable[Definition]) -> str:
    return _table(("name", "type", "meaning"), ((f"`{d.name}`", f"`{_general_type(d)}`", d.doc) for d in definitions))


def _transcript(*entries: str) -> str:
    """A block that shows these entries of the REPL, each with its answer."""
    interpreter, style = Interpreter(Session(Limits())), Style(unicode=True, unicode_source=True)
    lines = []
    for entry in entries:
        lines.append(f"λ> {entry}")
        try:
            lines += interpreter.answer(entry).text(style)
        except QLambdaError as failure:
            lines.append(show_diagnostic(failure.diagnostics[0], style))
    return "\n".join(["```repl", *lines, "```"])


def _page(title: str, *parts: str) -> str:
    return "\n\n".join([_NOTICE, f"# {title}", *parts]) + "\n"


def gates() -> str:
    constants = {definition.name: definition for definition in CONSTANTS.values()}.values()
    return _page(
        "Gates and primitives",
        "This page lists every built-in name. A gate is a function that takes qubits and returns them. A gate on\n"
        "several qubits takes a tuple with the controls first, and a rotation takes its angle first, in radians.",
        _transcript("CNOT <Ry (pi / 3) (new 0), new 0>", "measure (ctrl (map X) <new 1, [new 0, new 1]>)"),
        "These are ordinary names, so a program may define them again. The language page explains `adj`, `ctrl` and\n"
        "the other [circuit combinators](language.md#circuit-combinators).",
        _LETTERS,
        _definitions(constants),
    )


def stdlib() -> str:
    parts = [
        "This page lists every definition of the standard library, whose source is in `stdlib/`. The prelude is\n"
        "always in scope, and `import name` brings in any other module. In the REPL, `:doc NAME` describes one\n"
        "definition.",
        "An argument that a function cannot use, such as an index outside the list or a probability above 1, is a\n"
        "run-time error that names the function and the argument.",
        "Functions such as `within` and `phase_estimation` work on any shape of qubits. Here each is used on a pair\n"
        "and on a list:",
        _transcript(
            "import algorithms",
            "measure (within SWAP CNOT <new 0, new 1>)",
            "measure (within (map H) (map Z) (qubits 3))",
            "fst (phase_estimation 3 (CP (pi / 4)) <new 1, new 1>)",
            "fst (phase_estimation 3 (map T) (prepare [1, 1, 1]))",
        ),
        _LETTERS,
    ]
    for name in sorted(library_modules(), key=lambda name: name != "prelude"):
        source = library_source(name)
        parts += f"## {name}", heading_of(source), _definitions(Loader().load(source, None).definitions)
    return _page("The standard library", *parts)


def errors() -> str:
    statuses = {code: status for code, (status, _) in CODES.items()} | {"interrupted": 130}  # As a shell reports it.
    rows = ((f"`{code}`", str(statuses[code]), meaning) for code, (_, meaning) in CODES.items())
    return _page(
        "Errors",
        "This page lists every error and warning by its code. The code is the word in brackets at the start of a\n"
        "message, which is `unknown-name` here:",
        _transcript("meas (hadamard (new 0))"),
        "A code keeps its meaning in every release. The exit status is 1 if the program is rejected, 2 if the command\n"
        "cannot be carried out as given, and 3 for a run-time error or a limit. A command that Ctrl-C stops exits\n"
        "with 130.",
        _table(("code", "exit status", "meaning"), rows),
        "## Warnings",
        "A warning points out something that is legal but probably a mistake. It does not change the exit status,\n"
        "except that `check --strict` exits with 1 if there is any.",
        _table(("code", "meaning"), ((f"`{code}`", meaning) for code, meaning in WARNINGS.items())),
        "Warnings go to standard error. With `--json` they are listed under the key `warnings`. The output of `check`\n"
        "always has that key, the output of `trace` never has it, and other commands have it if there are warnings.",
        "## Hints",
        "Many errors end with a `help` line. It recognises syntax and names from Haskell, OCaml, Python, Q#, Qiskit\n"
        "and [the papers](../README.md#papers), and suggests what to write here. [An editor](editors.md) offers the\n"
        "suggestion as a quick fix.",
        "A hint makes one change, so a declaration with two slips gets its second hint once the first is\n"
        "followed. The replacement is shown exactly as it was checked. It replaces the underlined text, unless\n"
        'the hint says "in place of". One that is long or has several lines is not shown, but is still a quick fix.',
        'A hint that says "write" translates a notation. One that asks "did you mean" has been tried too, but may\n'
        "not do what you want: it may measure a qubit, say, or swap two arguments.",
        "qlambda tries each replacement before it suggests it. The declaration must then type-check, or fail for a\n"
        "different reason at a different position. Only the first 100 errors of a file get such suggestions,\n"
        "and a declaration that only stops too early gets none.",
    )


PAGES = {"gates.md": gates, "stdlib.md": stdlib, "errors.md": errors}

if __name__ == "__main__":
    for file, write in PAGES.items():
        Path(__file__).with_name(file).write_text(write(), encoding="utf-8")
