"""The REPL commands that show or change the session: its definitions, files, live values and settings."""

import os
import re

from qlambda.api.browsing import documented, from_library
from qlambda.api.sources import source_of_name
from qlambda.api.transcripts import transcript
from qlambda.api.typings import Typing
from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.spelling import nearest
from qlambda.commands import runs, typings
from qlambda.commands.answer import Answer
from qlambda.commands.keywords import forms_with
from qlambda.commands.repl_arguments import Arguments
from qlambda.modules.library import library_modules


def _path_in(argument: str) -> str:
    return os.path.expanduser(argument.strip("\"'"))


def doc(arguments: Arguments) -> Answer:
    """Describe a definition in scope, or else a keyword, a module, or a definition of the standard library."""
    session, name = arguments.session, arguments.text
    if session.defines(name):
        return typings.documentation(session.documented(name))
    if forms := forms_with(name):
        return Answer.of_text(*(line for form in forms for line in (form.example, f"  {form.summary}")))
    try:
        heading, definitions = session.module_named(name)
    except QLambdaError as failure:
        if found := from_library(name, session.disk):
            module, definition = found
            return typings.documentation(documented({name: definition}), f"from `import {module}`")
        if failure.diagnostics[0].code != "missing-module" or nearest(name, library_modules()):
            raise
        arguments.term()  # This has the best advice about a name that is not defined.
        raise error("usage", "the command is `:doc NAME`") from None
    return typings.documentation(definitions, f"module {name}. {heading}".strip())


def source(arguments: Arguments) -> Answer:
    session = arguments.session
    if (text := source_of_name(arguments.text, session.snapshot(), session.disk)) is None:
        arguments.term()  # This has the best advice about a name that is not defined.
        raise error("usage", "the command is `:source NAME`")
    return Answer.of_text(*text.split("\n"))


def browse(arguments: Arguments) -> Answer:
    session, module = arguments.session, arguments.text
    definitions = session.module_named(module)[1] if module else session.browse()
    if definitions or module:
        return typings.types([Typing(definition.name, definition.type) for definition in definitions])
    return Answer.of_text("nothing yet; `:browse MODULE` shows one of " + ", ".join(library_modules()))


def state(arguments: Arguments) -> Answer:
    outcome = arguments.session.live()
    return runs.entered(outcome) if outcome.typings else Answer.of_text("no live values; `let q = H (new 0)` makes one")


def verify(arguments: Arguments) -> Answer:
    from qlambda.commands.claims import verdicts

    session = arguments.session
    decided = session.verify(session.claims_named(arguments.text.split()))
    return verdicts(decided) if decided else Answer.of_text("there are no claims")


def load(arguments: Arguments) -> Answer:
    return runs.entered(arguments.session.load(_path_in(arguments.text)))


def reload(arguments: Arguments) -> Answer:
    return runs.entered(arguments.session.reload())


def save(arguments: Arguments) -> Answer:
    """Write the definitions to a file. `--force` may also follow its name."""
    session, text = arguments.session, re.sub(r"\s+--force$", "", arguments.text)
    if not (path := _path_in(text)):
        raise error("usage", "the command is `:save [--force] FILE`")
    may_replace = arguments.has("--force") or text != arguments.text
    if not may_replace and (os.path.lexists(path) or session.disk.has(path)):
        raise error("usage", f"{path} exists already", help=f"`:save --force {text}` replaces it")
    contents, remarks = transcript(session.snapshot(), path, session.disk)
    session.disk.write(path, contents)
    return Answer.of_text(f"saved {path}", *remarks)


def reset(arguments: Arguments) -> Answer:
    arguments.session.reset()
    return Answer.of_text("everything is forgotten")


def seed(arguments: Arguments) -> Answer:
    try:
        number = int(arguments.text) if arguments.text else None
    except ValueError:
        raise error("usage", "a seed is a whole number") from None
    arguments.session.reseed(number)
    return Answer.of_text("outcomes are random" if number is None else f"seed {number}")


def length(arguments: Arguments) -> Answer:
    text = arguments.text
    if text and not (text.isascii() and text.isdigit() and len(text) < 19):
        raise error("usage", "a length is a whole number from 0 up")
    arguments.session.length = int(text) if text else None
    return Answer.of_text(f"input lists have length {text}" if text else "input lists have no length")
