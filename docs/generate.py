"""Writes the reference pages from the tables that the code reads: `python docs/generate.py`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from qlambda.base.error_codes import CODES, WARNINGS
from qlambda.checker.checking import CONSTANTS
from qlambda.checker.definitions import Definition, heading_of
from qlambda.modules.library import library_modules, library_source
from qlambda.modules.loader import Loader

_NOTICE = "<!-- Written by docs/generate.py. -->"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _definitions(definitions: Iterable[Definition]) -> str:
    return _table(("name", "type", "meaning"), ((f"`{d.name}`", f"`{d.type}`", d.doc) for d in definitions))


def _page(title: str, *parts: str) -> str:
    return "\n\n".join([_NOTICE, f"# {title}", *parts]) + "\n"


def gates() -> str:
    constants = {definition.name: definition for definition in CONSTANTS.values()}.values()
    return _page(
        "Gates and primitives",
        "These are ordinary names, which a program may shadow. Controls come first. The circuit combinators work on\n"
        "[any tuples and lists of qubits](language.md#circuit-combinators), and their types are shown for one qubit.",
        _definitions(constants),
    )


def stdlib() -> str:
    parts = ["`import name` brings a module into scope. In the REPL, `:doc NAME` shows one row of this page."]
    for name in sorted(library_modules(), key=lambda name: name != "prelude"):
        source = library_source(name)
        parts += f"## {name}", heading_of(source), _definitions(Loader().load(source, None).definitions)
    return _page("The standard library", *parts)


def errors() -> str:
    rows = ((f"`{code}`", str(status), meaning) for code, (status, meaning) in CODES.items())
    return _page(
        "Errors",
        "A code keeps its meaning in every release.",
        _table(("code", "exit status", "meaning"), rows),
        "## Hints",
        "A line of `help` knows the habits of Haskell, OCaml, Python, Q#, Qiskit and the papers. A replacement\n"
        "is first put in and checked: the declaration must then pass, or fail for another reason in another place.\n"
        "[An editor](editors.md) applies it as a quick fix. The first 100 errors of a file get this search.",
        "## Warnings",
        "They go to standard error, and under the JSON key `warnings`, which `check` always has and other\n"
        "commands but `trace` have if there are any.\n"
        "They change no exit status, but with `check --strict` they make it 1.",
        _table(("code", "meaning"), ((f"`{code}`", meaning) for code, meaning in WARNINGS.items())),
    )


PAGES = {"gates.md": gates, "stdlib.md": stdlib, "errors.md": errors}

if __name__ == "__main__":
    for file, write in PAGES.items():
        Path(__file__).with_name(file).write_text(write(), encoding="utf-8")
