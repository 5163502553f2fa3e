"""The server in a process of its own, driven by pytest-lsp. `‸` marks the cursor."""

import asyncio
import sys
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types as lsp
from pygls.uris import to_fs_path

from tests.support import ROOT, cli

pytestmark = pytest.mark.asyncio(loop_scope="module")

START = lsp.Position(0, 0)
EVERYWHERE = lsp.Range(START, lsp.Position(10_000, 0))


@pytest_lsp.fixture(
    config=pytest_lsp.ClientServerConfig([sys.executable, "-m", "qlambda", "lsp"]), scope="module", loop_scope="module"
)
async def client(lsp_client: pytest_lsp.LanguageClient):
    lsp_client.feature(lsp.CLIENT_REGISTER_CAPABILITY)(lambda params: None)
    await lsp_client.initialize_session(lsp.InitializeParams(pytest_lsp.client_capabilities("visual-studio-code")))
    yield
    await lsp_client.shutdown_session()


class Buffer:
    def __init__(self, client, path):
        self.client, self.uri, self.version = client, path.as_uri(), 1
        self.id = lsp.TextDocumentIdentifier(self.uri)

    async def open(self, text):
        lines = text.partition("‸")[0].split("\n")
        self.cursor, self.text = (
            lsp.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2),
            text.replace("‸", ""),
        )
        self.client.diagnostics.pop(self.uri, None)
        self.client.text_document_did_open(
            lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(self.uri, "qlambda", 1, self.text))
        )
        return await self.diagnostics()

    async def edit(self, edited, text):
        self.version += 1
        self.client.diagnostics.pop(self.uri, None)
        document = lsp.VersionedTextDocumentIdentifier(self.version, self.uri)
        change = lsp.TextDocumentContentChangePartial(edited, text)
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, [change]))
        return await self.diagnostics()

    async def diagnostics(self):
        async with asyncio.timeout(60):
            while self.uri not in self.client.diagnostics:
                await asyncio.sleep(0.002)
        return list(self.client.diagnostics[self.uri])

    async def hover(self):
        found = await self.client.text_document_hover_async(lsp.HoverParams(self.id, self.cursor))
        return found and found.contents.value.replace("```qlambda\n", "").replace("\n```", "").replace("\n\n", " -- ")

    async def actions(self):
        context = lsp.CodeActionContext([])
        return await self.client.text_document_code_action_async(lsp.CodeActionParams(self.id, EVERYWHERE, context))

    async def lenses(self):
        return await self.client.text_document_code_lens_async(lsp.CodeLensParams(self.id))

    def execute(self, command):
        return self.client.workspace_execute_command_async(lsp.ExecuteCommandParams(command.command, command.arguments))


@pytest.fixture
def buffer(client, tmp_path):
    yield (own := Buffer(client, tmp_path / "file.qlam"))
    client.text_document_did_close(lsp.DidCloseTextDocumentParams(own.id))


def span(line, start, end):
    return lsp.Range(lsp.Position(line, start), lsp.Position(line, end))


async def test_errors_come_with_their_causes_and_go_as_they_are_fixed(buffer):
    (error,) = await buffer.open("def a = 0\r\ndef f = 𝜆q. λr. CNOT ⟨q, q⟩")
    assert (error.code, error.severity, error.range) == ("linear-reuse", lsp.DiagnosticSeverity.Error, span(1, 26, 27))
    causes = {each.message: each.location.range for each in error.related_information}
    assert causes == {"used first here": span(1, 23, 24), "`q` is a qubit": span(1, 10, 11)}
    assert (await buffer.edit(span(0, 0, 0), "-- \f\u2028\n"))[0].range == span(2, 26, 27)
    assert await buffer.edit(span(2, 26, 27), "r") == []


async def test_a_cause_in_the_library_has_its_file(buffer):
    (error,) = await buffer.open(r"def f c = map (\t. fst (CNOT <t, c>))")
    assert {Path(to_fs_path(each.location.uri)).name for each in error.related_information} == {
        "file.qlam",
        "prelude.qlam",
    }


@pytest.mark.parametrize("path", sorted((ROOT / "tests/checker/messages").glob("*[!t]")), ids=lambda path: path.name)
async def test_every_language_has_the_errors_of_check(client, path):
    found = await Buffer(client, path).open(path.read_text("utf-8"))
    expected = cli("check", "--json", path).json
    assert found and sorted((each.range.start.line + 1, each.code) for each in found) == sorted(
        (each["line"], each["code"]) for each in expected["diagnostics"] + expected["warnings"]
    )
    client.text_document_did_close(lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(path.as_uri())))


@pytest.mark.parametrize(
    "text",
    [
        "def a = 0\ndef f = 𝜆n. if n <= 3 then 0 else 1",
        "-- A heading.\n\n-- Three.\ndef main = ghz 3",
        "def f(q):\n    return H(q)",
        "def main = let q = new 0 in 1",
        "def main = mesure (new 0)",
    ],
)
async def test_a_quick_fix_leaves_nothing_to_say(buffer, text):
    assert await buffer.open(text)
    (action,) = await buffer.actions()
    (edit,) = action.edit.changes[buffer.uri]
    assert await buffer.edit(edit.range, edit.new_text) == []


async def test_an_open_file_is_imported_as_its_buffer_stands(client, buffer, tmp_path):
    (tmp_path / "other.qlam").write_text("def x = new 0")
    other = Buffer(client, tmp_path / "other.qlam")
    assert await other.open("def x = new 0") == await buffer.open("\nimport other\ndef main = H x") == []
    client.diagnostics.pop(buffer.uri)
    await other.edit(span(0, 8, 11), "H")
    (error,) = await buffer.diagnostics()
    assert error.range == span(1, 0, 12) and error.related_information[0].location.uri == other.uri


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("-- Tosses.\ndef t‸oss q = meas (H q)", "toss : !(qbit -o !bit) -- Tosses."),
        ("-- Tosses.\ndef toss q = meas q\ndef b = ‸toss (new 0)", "toss : !(qbit -o !bit) -- Tosses."),
        ("def f = 𝜆‸q. H q", "q : qbit"),
        ("def f = 𝜆q. λr. <‸H q, r>", "H : !(qbit -o qbit) -- Hadamard."),
        ("def f q =\n  -- The outcome.\n  let b = meas q in <b, ‸b>", "b : !bit -- The outcome."),
        ("def f q = let g = \\u. meas q in ‸g ()", "g : unit -o !bit"),
        ("def f q = let ‸g = \\r. H r in g q", "g : !(qbit -o qbit)"),
        ("def f q = ‸<meas q, new 0>", "<meas q, new 0> : !bit * qbit"),
        ("def f q = ‸if meas q then 2.5 else 0", "if meas q then 2.5 else 0 : real"),
        ("def f g x = ‸g (g x)", "g : !('a -o 'a)"),
        ("def f xs = match map H xs with | [] -> [] | _q :: ‸rest -> rest", "rest : list qbit"),
        ("def f = ‸coin", "coin : !bit -- A fair random bit. Each use of the name tosses the coin again."),
        ("data t = A bit\ndef x = ‸A 0", "A : !(bit -o t)"),
        ("-- Two.\ntype two = qbit * qbit\ndef f (p : ‸two) = p", "type two = qbit * qbit -- Two."),
        ("import ‸states", "import states -- Entangled states."),
        ("claim c for n in 1..2 = ‸n == n", "n : int"),
        ("def f = 0 -- ‸H", None),
        # In files with errors: in another definition, and of each kind in this one.
        ("def bad = H 2\ndef f q = let ‸b = meas q in b", "b : !bit"),
        ("def f q = let send = \\u. meas q in <‸send (), send ()>", "send : unit -o !bit"),
        ("def f q = let ‸b = meas q in <H 2, unknown, b>", "b : !bit"),
        ("def f q = let b = meas q in H ‸b", "b : !bit"),
        ("def f q = match meas ‸q with | 0 -> 0", "q : qbit"),
        ("def f q = let ‸b = meas q in if b then (", "b : !bit"),
        ("def f q = ) ‸meas", "meas : !(qbit -o !bit) -- Measures a qubit in the Z basis, and consumes it."),
        ("def ‸f q = CNOT <q, q>", "f : !(qbit -o qbit * qbit)"),
    ],
)
async def test_hover(buffer, text, shown):
    await buffer.open(text)
    assert await buffer.hover() == shown


@pytest.mark.parametrize(
    ("name", "text", "shown"),
    [
        ("a.qasm", 'include "stdgates.inc";\nqubit[2] q;\nh ‸q[1];', "q[1] : qbit"),
        ("a.qasm", 'include "stdgates.inc";\nqubit q;\n' + "x q;\n" * 20 + "‸h q;", "h : !(qbit -o qbit) -- Hadamard."),
        ("a.qpl", "input p : qbit;\nnew bit b := 0;\nmeasure p in b;\noutput ‸b", "b : !bit"),
        ("a.qasm", 'include "stdgates.inc";\nqubit q; // ‸q\nh q;', None),
        ("a.mc", "input ‸x : i;\noutput i;\nX[i] 1 x", None),
    ],
)
async def test_hover_in_other_languages(client, tmp_path, name, text, shown):
    await (buffer := Buffer(client, tmp_path / name)).open(text)
    assert await buffer.hover() == shown


async def test_a_variable_of_another_language_is_found_while_the_file_has_an_error(client, tmp_path):
    buffer = Buffer(client, tmp_path / "a.qasm")
    await buffer.open("// Prepare q.\ngate g q { U(0, 0, 0) q; }\nqubit q;\ng ‸q;\n")
    assert await buffer.edit(span(4, 0, 0), "g r;") and await buffer.hover() == "q : qbit"
    found = await client.text_document_definition_async(lsp.DefinitionParams(buffer.id, buffer.cursor))
    assert found.range == span(2, 6, 7)


@pytest.mark.parametrize(
    ("text", "label"), [("‸", "def"), ("type pair = bit\ndef f (x : pa‸", "pair"), ("import ‸", "beside")]
)
async def test_completion_has_keywords_types_and_modules(buffer, tmp_path, text, label):
    (tmp_path / "beside.qpl").touch()
    await buffer.open(text)
    items = await buffer.client.text_document_completion_async(lsp.CompletionParams(buffer.id, buffer.cursor))
    assert label in {item.label for item in items}


async def test_go_to_definition(buffer):
    async def origin(text):
        await buffer.open(text)
        return await buffer.client.text_document_definition_async(lsp.DefinitionParams(buffer.id, buffer.cursor))

    assert (await origin("def f = 0\ndef f = 1\ndef g = (f‸)")).range == span(1, 4, 5)
    assert (await origin("def f = 𝜆q. let q = H q in ‸q")).range == span(0, 17, 18)
    found = await origin("import states\ndef main = ‸ghz 3")
    assert Path(to_fs_path(found.uri)).read_text("utf-8").split("\n")[found.range.start.line].startswith("def ghz")
    assert await origin("def f = ‸H") is None


@pytest.mark.parametrize("rest", ["‸", "re‸", "<‸, r>", "if (meas ‸", "res‸\ndef later = 0"])
async def test_completion_has_types_and_local_names(buffer, rest):
    await buffer.open(f"def two = 2\ndef f q = let inner = (let hidden = 0 in 1) in let result = H q in {rest}")
    items = await buffer.client.text_document_completion_async(lsp.CompletionParams(buffer.id, buffer.cursor))
    offered = {item.label: item.detail for item in items}
    assert {"two": "int", "q": "qbit", "result": "qbit", "meas": "!(qbit -o !bit)"}.items() <= offered.items()
    assert {"hidden", "later", "f"}.isdisjoint(offered)


async def test_inlay_hints_and_the_outline(buffer):
    await buffer.open("import states\ndata t = A\ndef f q = H q\ndef g : bit = 0\ndef bad = H 2\nclaim c = f === H")
    hints = await buffer.client.text_document_inlay_hint_async(lsp.InlayHintParams(buffer.id, EVERYWHERE))
    assert [(each.position, each.label) for each in hints] == [(lsp.Position(2, 5), ": !(qbit -o qbit)")]
    symbols = await buffer.client.text_document_document_symbol_async(lsp.DocumentSymbolParams(buffer.id))
    assert [each.name for each in symbols] == ["states", "t", "A", "f", "g", "bad", "c"]
    assert (symbols[3].range, symbols[3].selection_range) == (span(2, 0, 13), span(2, 4, 5))


async def test_a_lens_verifies_its_claim(buffer):
    await buffer.open("claim c = compose H H === I\nclaim c = H === X\ndef bad = H 2\nclaim d = bad === H")
    verdicts = await asyncio.gather(*(buffer.execute(lens.command) for lens in await buffer.lenses()))
    assert [each["holds"] for each in verdicts] == [True, False, None]
    assert "c: holds" in [each.message for each in buffer.client.messages]
    assert {each.range.start.line for each in await buffer.diagnostics()} == {1, 2, 3}
    assert [each.code for each in await buffer.edit(span(0, 26, 27), "X")] == ["type-mismatch"]


async def test_a_proof_does_not_hold_up_typing(buffer):
    await buffer.open("claim slow = iterate 40000000 not ‸0 == 0")
    (action,) = await buffer.actions()
    assert await buffer.execute(action) is None
    assert await buffer.hover() == "0 : !bit"
    assert [each.code for each in await buffer.edit(span(0, 0, 0), "def f = g\n")] == ["unknown-name"]
    assert not any("slow" in each.message for each in buffer.client.messages)
