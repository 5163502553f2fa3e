"""What an entry of the REPL does. The prompt, a pipe and a notebook all come through here."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from attrs import evolve

from qlambda.api.arguments import guarded
from qlambda.api.session import Session
from qlambda.api.undoing import UndoStack
from qlambda.base.decoding import read_text
from qlambda.base.diagnostics import abridge, did_you_mean, error
from qlambda.commands import repl_session, repl_terms, runs
from qlambda.commands.answer import Answer
from qlambda.commands.keywords import FORMS, forms_with
from qlambda.commands.repl_arguments import Arguments

_PLAIN_COMMANDS = re.compile(r"\s*(help|exit|quit)\s*(\(\s*\))?\s*")


class Quit(Exception):
    """Raised by `:quit` to end the session."""


class Command(NamedTuple):
    """A REPL command: the syntax of its arguments and its summary, as `:help` shows them, and what it does."""

    arguments: str
    summary: str
    action: Callable[[Arguments], Answer] | None
    """It is None for `:undo`, which acts on the other entries."""
    flags: tuple[str, ...] = ()

    def accepts(self, text: str) -> bool:
        """Whether there is an argument if the command needs one, and none if it takes none."""
        if not self.arguments:
            return not text
        return bool(text) or (self.arguments.endswith("]") and "TERM" not in self.arguments)


class Interpreter:
    """Interprets the entries of a REPL session: terms, declarations and `:` commands."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.entry_count = 0
        self.undo_stack = UndoStack(session)

    @guarded
    def answer(self, text: str) -> Answer:
        """Interpret one entry, and return its answer."""
        self.entry_count += 1
        entry = f"<entry {self.entry_count}>"
        if (plain := _PLAIN_COMMANDS.fullmatch(text)) and not self.session.defines(plain[1]):
            text = ":help" if plain[1] == "help" else ":quit"
        if not text.lstrip().startswith(":"):
            with self.undo_stack.recording(text):
                return runs.entered(self.session.enter(read_text(entry, text)))
        word, *rest = text.split(None, 1)
        command = COMMANDS[name := _command_named(word)]
        flags = command.flags if command.flags or "TERM" in command.arguments else None
        arguments = Arguments(self.session, name, flags, read_text(entry, "".join(rest).strip()))
        if not command.accepts(arguments.text):
            raise error("usage", f"the command is `:{name} {command.arguments}".rstrip() + "`")
        if command.action is None:
            return Answer.of_text(f"undid `{abridge(self.undo_stack.undo())}`")
        with self.undo_stack.recording(text):
            answer = command.action(arguments)
        return evolve(answer, warnings=(*answer.warnings, *arguments.warnings))


def _command_named(word: str) -> str:
    """Return the name of the command that a word such as `:t` stands for."""
    prefix = "optimise" if word == ":optimize" else word[1:]
    matches = [name for name in COMMANDS if name.startswith(prefix)]
    if not matches and forms_with(prefix):
        raise error("usage", f"there is no command `{word}`; `{prefix}` is part of the language, and needs no colon")
    if not (prefix and matches):
        advice = did_you_mean(word, [f":{name}" for name in COMMANDS]) or "`:help` lists them"
        raise error("usage", f"there is no command `{abridge(word)}`; {advice}")
    return prefix if prefix in COMMANDS else matches[0]


def _help(arguments: Arguments) -> Answer:
    """List all commands, or describe one. Any other name is looked up as by `:doc`."""
    if command := COMMANDS.get(name := arguments.text.removeprefix(":")):
        answer = Answer.of_text(f":{name} {command.arguments}".strip(), f"  {command.summary}")
        return (
            evolve(answer.followed_by(repl_session.doc(arguments)), latex=None)
            if forms_with(arguments.text)
            else answer
        )
    if arguments.text:
        return repl_session.doc(arguments)
    usage = {f":{name} {command.arguments}": command.summary for name, command in COMMANDS.items()}
    basics = {
        "TERM": "run it; the value is kept as `it`",
        "let q = H (new 0)": "keep a live value; using a linear one consumes it",
        "def f x = ...": "add a declaration of any kind; a claim is decided at once",
    }
    forms = {form.example: form.summary for form in FORMS}
    footer = "A command that only looks at a term consumes nothing. Tab completes names, and \\lambda, \\otimes, ..."
    return Answer.of_text("The language:", *_columns(forms), "", "Entries:", *_columns(basics | usage), "", footer)


def _columns(rows: dict[str, str]) -> list[str]:
    return [f"  {left:<26}{right}" for left, right in rows.items()]


def _quit(arguments: Arguments) -> Answer:
    raise Quit


COMMANDS: dict[str, Command] = {
    "type": Command("TERM", "its type", repl_terms.type_of),
    "trace": Command(
        "[--quantum] TERM",
        "each configuration [Q, L, M] of one run, or the steps that touch Q",
        repl_terms.trace,
        ("--quantum",),
    ),
    "doc": Command("NAME", "the type and comment of a definition, or of all in a module", repl_session.doc),
    "derive": Command("TERM", "its derivation in Selinger and Valiron's typing rules", repl_terms.derive),
    "exact": Command("TERM", "the exact distribution of its values, with the states of their qubits", repl_terms.exact),
    "state": Command("", "the live values and their quantum state", repl_session.state),
    "shots": Command("[N] TERM", f"a histogram of N runs ({repl_terms.DEFAULT_SHOTS:,} by default)", repl_terms.shots),
    "denote": Command("TERM", "its density matrices, or its completely positive map", repl_terms.denote),
    "kraus": Command("TERM", "the same, as Kraus operators", repl_terms.kraus),
    "equiv": Command(
        "TERM ; TERM",
        "whether two terms are equivalent; --steps or --up-to D may come first",
        repl_terms.equiv,
        ("--steps", "--up-to D"),
    ),
    "verify": Command("[NAME...]", "decide the claims that were entered or loaded", repl_session.verify),
    "wp": Command(
        "TERM ; POST [; PRE]", "the weakest precondition, and whether the triple holds", repl_terms.precondition
    ),
    "wlp": Command(
        "TERM ; POST [; PRE]",
        "the same, counting divergence as success",
        partial(repl_terms.precondition, liberal=True),
    ),
    "play": Command(
        "Z,X TERM [; INPUT]",
        "the plays in which Opponent asks these; `fresh Z,X` asks copies",
        repl_terms.play,
        ("--fresh", "--ask"),
    ),
    "draw": Command(
        "TERM",
        "its circuit; first, --box NAME boxes calls, and --graph draws its pattern",
        repl_terms.draw,
        ("--box NAME", "--graph"),
    ),
    "count": Command(
        "TERM",
        "its qubits, depth and gates; the flags of `count` may come first",
        repl_terms.count,
        ("--expand", "--by-definition", "--physical", "--hardware MODEL"),
    ),
    "export": Command(
        "TERM",
        "its circuit as OpenQASM 3; with --format qlam, mc or stim first, in that format",
        repl_terms.export,
        ("--format FORMAT",),
    ),
    "browse": Command(
        "[MODULE]", "the names that you have brought into scope, or those of a module", repl_session.browse
    ),
    "load": Command("FILE", "add a file's definitions", repl_session.load),
    "reload": Command("", "read the loaded files again, and rebuild what uses them", repl_session.reload),
    "reset": Command("", "forget all definitions, values and qubits", repl_session.reset),
    "seed": Command("[S]", "make the outcomes repeatable; alone, random again", repl_session.seed),
    "length": Command(
        "[N]", "give every list in an input N elements, as --length does; alone, none", repl_session.length
    ),
    "expect": Command(
        "ZZI TERM", "the exact expectation of a Pauli string on the qubits of its value", repl_terms.expect
    ),
    "source": Command("NAME", "the declaration of a definition, a type or a claim", repl_session.source),
    "save": Command(
        "[--force] FILE",
        "write the definitions to a file; --force replaces one that exists",
        repl_session.save,
        ("--force",),
    ),
    "undo": Command("", "take back the last entry that changed something, even a measurement", None),
    "help": Command("[NAME]", "this text, or the part about one command or keyword", _help),
    "quit": Command("", "leave; so do `exit`, `quit` and Ctrl-D", _quit),
    "optimise": Command(
        "TERM",
        "a cheaper circuit, proved; --level 2, --measure and --format qlam go first",
        repl_terms.optimise,
        ("--level N", "--measure", "--format FORMAT"),
    ),
}
"""The commands by name. A prefix means the first command that has it, so a new one goes last."""
