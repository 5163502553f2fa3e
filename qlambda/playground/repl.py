"""The page's REPL, whose state can be rebuilt after its worker has been stopped."""

import os
from typing import Any

from qlambda.api.session import Session
from qlambda.base.decoding import Disk
from qlambda.commands.answer import Answer
from qlambda.commands.dialogue import Dialogue
from qlambda.commands.entry_splitting import entries
from qlambda.playground.dumps import DumpSender
from qlambda.playground.programs import STYLE, Program, problem_json

_FIRST_SEED = 2**80
"""The page's seeds are counted from here, which tells them from one that a user sets."""


class _Downloads(Disk):
    """Files in memory. What `:save` writes is also listed in `written`, for the page to offer as a download."""

    def __init__(self) -> None:
        super().__init__()
        self.written: list[dict[str, str]] = []

    def write(self, path: str, text: str) -> None:
        self.buffers[path] = text
        self.written.append({"name": os.path.basename(path), "text": text})


class Repl:
    """A session in which each entry comes with a seed, so that entering the same again gives the same state.

    A seed that the user sets with `:seed` takes precedence. The limits, and the length until `:length` sets another,
    are those of the first program.
    """

    def __init__(self, program: Program) -> None:
        self._disk = _Downloads()
        self._session = Session(program.limits(), disk=self._disk)
        self._session.length = program.command_line("denote").length
        self._dialogue = Dialogue(self._session)

    def enter(self, program: Program, text: str, seed: int) -> list[dict[str, Any]]:
        """Interpret each entry of a text, up to a `:quit`. `:load` finds the program under its path."""
        self._disk.buffers[program.path] = program.source
        replies = []
        for number, entry in enumerate(entries(text.split("\n"))):
            replies.append(self._reply(entry, _FIRST_SEED + seed + (number << 32)))
            if replies[-1]["quits"]:
                break
        return replies

    def _reply(self, entry: str, seed: int) -> dict[str, Any]:
        """Interpret one entry. `changes` tells whether it must be entered again to rebuild the session."""
        session, shown = self._session, dict[str, Any](text="", latex=None, svg=None, dumps=[])
        session.on_dump = dumps = DumpSender(shown["dumps"].append)
        if (current := session.snapshot().state.seed) is None or current >= _FIRST_SEED:
            session.reseed(seed)
        before, self._disk.written = session.snapshot(), []

        def show(answer: Answer) -> None:
            shown["text"] = "\n".join(answer.text(STYLE))
            shown["latex"] = answer.latex and answer.latex()
            shown["svg"] = answer.svg and answer.svg()

        reply = self._dialogue.reply(entry, show)
        return shown | {
            "entry": entry,
            "remarks": dumps.remarks(),
            "problems": list(map(problem_json, [*reply.warnings, *reply.errors])),
            "changes": session.snapshot() != before or bool(self._disk.written),
            "files": self._disk.written,
            "quits": reply.quits,
        }
