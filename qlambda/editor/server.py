"""The language server: it keeps the open documents checked, and hands each request to `features.py`."""

import asyncio
import os
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import to_fs_path

from qlambda.base.decoding import Disk
from qlambda.base.source import Span
from qlambda.editor import features
from qlambda.editor.documents import Document
from qlambda.editor.verifying import verdict_on
from qlambda.version import __version__

VERIFY = "qlambda.verify"

_PAUSE_SECONDS = 0.002
"""Edits that are already waiting are read in this time, and checked together."""
_SEVERITIES = {False: lsp.DiagnosticSeverity.Error, None: lsp.DiagnosticSeverity.Warning}
_MESSAGE_TYPES = {True: lsp.MessageType.Info, False: lsp.MessageType.Error, None: lsp.MessageType.Warning}


class _Protocol(LanguageServerProtocol):
    @lsp_method(lsp.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: lsp.DidChangeTextDocumentParams) -> Iterator[Any]:
        """A document follows its own edits. pygls would count other lines, and clip the range to fit those."""
        yield self.fm.features[lsp.TEXT_DOCUMENT_DID_CHANGE], (params,), None


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("qlambda", __version__, protocol_cls=_Protocol)
        self.documents: dict[str, Document] = {}
        self.disk = Disk()
        self.published: dict[str, object] = {}
        self.doubts: dict[tuple[str, int], lsp.Diagnostic] = {}
        """On each claim that was verified and not shown to hold. Any edit makes them all void."""
        self.timer: asyncio.TimerHandle | None = None
        self.proofs: set[asyncio.Task[Any]] = set()

    def checked(self, uri: str) -> Document | None:
        if document := self.documents.get(uri):
            document.check()
        return document

    def changed(self, uri: str) -> None:
        """Any other document may import this one."""
        for document in self.documents.values():
            document.is_stale = True
        if self.timer:
            self.timer.cancel()
        self.timer = asyncio.get_running_loop().call_later(_PAUSE_SECONDS, self.publish, uri)

    def publish(self, first: str) -> None:
        for document in sorted(self.documents.values(), key=lambda each: each.uri != first):
            document.check()
            found = [shown for shown, _ in document.diagnostics()]
            found += [doubt for (uri, _), doubt in self.doubts.items() if uri == document.uri]
            if self.published.get(document.uri) != (document.version, found):
                self.published[document.uri] = document.version, found
                self.text_document_publish_diagnostics(
                    lsp.PublishDiagnosticsParams(document.uri, found, document.version)
                )

    def verify_commands(self, document: Document, waits: bool) -> list[lsp.CodeLens]:
        """A command names its claim, as its place may have moved by the time that it comes back."""
        lenses, seen = [], Counter[str]()
        for name in features.claims(document):
            command = lsp.Command(
                f"verify {name.text}", VERIFY, arguments=[document.uri, name.text, seen[name.text], waits]
            )
            lenses.append(lsp.CodeLens(document.range(name), command))
            seen[name.text] += 1
        return lenses

    async def verify(self, document: Document, name: Span) -> dict[str, Any]:
        doubts, place = self.doubts, document.range(name)
        verdict = await verdict_on(document.path, name.start, self.disk.buffers)
        holds, text = verdict["holds"], verdict["text"]
        if doubts is not self.doubts:
            text += "\n(for the text as it was when this began)"
        elif not holds:
            doubts[document.uri, name.start] = lsp.Diagnostic(place, text, _SEVERITIES[holds], source="qlambda verify")
            self.publish(document.uri)
        self.window_show_message(lsp.ShowMessageParams(_MESSAGE_TYPES[holds], text))
        return verdict


server = Server()


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _open(params: lsp.DidOpenTextDocumentParams) -> None:
    item, encoding = params.text_document, server.workspace.position_encoding or lsp.PositionEncodingKind.Utf16
    path = os.path.abspath(to_fs_path(item.uri) or item.uri)
    server.documents[item.uri] = Document(item, path, getattr(encoding, "value", encoding), server.disk)
    server.published.pop(item.uri, None)
    for key in [key for key in server.doubts if key[0] == item.uri]:
        del server.doubts[key]
    server.changed(item.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def _change(params: lsp.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    server.documents[uri].change(params)
    server.published.pop(uri, None)
    server.doubts = {}
    server.changed(uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def _save(params: lsp.DidSaveTextDocumentParams) -> None:
    server.changed(params.text_document.uri)


@server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _change_on_disk(params: lsp.DidChangeWatchedFilesParams) -> None:
    server.changed("")


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _close(params: lsp.DidCloseTextDocumentParams) -> None:
    if document := server.documents.pop(params.text_document.uri, None):
        server.disk.buffers.pop(document.path, None)
    server.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))
    server.changed("")


@server.feature(lsp.SHUTDOWN)
def _shut_down(params: None) -> None:
    for proof in server.proofs:
        proof.cancel()


def _lenses(document: Document, params: lsp.CodeLensParams) -> list[lsp.CodeLens]:
    return server.verify_commands(document, waits=True)


def _actions(document: Document, params: lsp.CodeActionParams) -> list[lsp.CodeAction | lsp.Command]:
    """An editor without lenses verifies by an action. Eglot waits for its answer, so that comes at once."""
    lenses = [] if params.context.only else server.verify_commands(document, waits=False)
    lines = range(params.range.start.line, params.range.end.line + 1)
    commands = [lens.command for lens in lenses if lens.command and lens.range.start.line in lines]
    return [*features.quick_fixes(document, params), *commands]


@server.command(VERIFY)
async def _verify(uri: str, name: str, ordinal: int, waits: bool) -> dict[str, Any] | None:
    document = server.checked(uri)
    places = [each for each in features.claims(document) if each.text == name] if document else []
    if document is None or ordinal >= len(places):
        return None
    proof = asyncio.create_task(server.verify(document, places[ordinal]))
    server.proofs.add(proof)
    proof.add_done_callback(server.proofs.discard)
    if waits:
        await asyncio.wait([proof])
    return proof.result() if waits and not proof.cancelled() else None


def _answer_with(method: str, feature: Callable[[Document, Any], Any]) -> None:
    @server.feature(method)
    def answer(params: Any) -> Any:
        document = server.checked(params.text_document.uri)
        return feature(document, params) if document else None


_answer_with(lsp.TEXT_DOCUMENT_HOVER, features.hover)
_answer_with(lsp.TEXT_DOCUMENT_DEFINITION, features.definition)
_answer_with(lsp.TEXT_DOCUMENT_COMPLETION, features.completion)
_answer_with(lsp.TEXT_DOCUMENT_INLAY_HINT, features.inlay_hints)
_answer_with(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL, features.outline)
_answer_with(lsp.TEXT_DOCUMENT_CODE_ACTION, _actions)
_answer_with(lsp.TEXT_DOCUMENT_CODE_LENS, _lenses)
