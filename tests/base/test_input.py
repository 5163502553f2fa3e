"""Real files, the limits, and damaged programs."""

import re
from random import Random

import pytest
from hypothesis import given, settings

import qlambda
from qlambda.base.limits import MAX_NESTING, MAX_SOURCE_BYTES
from qlambda.views.report import show_diagnostic
from qlambda.views.style import Style
from tests.support import EXAMPLES, MODELS, cli, randoms, refusal

QASM = """OPENQASM 3.0;
include "stdgates.inc";
gate bell(t) a, b { ry(t / 2) a; ctrl @ x a, b; }
def toss(qubit a) -> bit { h a; return measure a; }
qubit[3] q; bit[2] c = "01"; uint[2] n = 1;
bell(pi) q[0], q[1];
for int i in [0:1] { if (c[i] == 1) { inv @ s q[i]; } else { n += 1; } }
while (c[0]) { c[0] = toss(q[2]); }
c[1] = measure q[1];
"""
SAMPLES = {
    path.name: path.read_text("utf-8")
    for path in [EXAMPLES / "teleport.qlam", *sorted(MODELS.iterdir())]
    if "three" not in path.name
} | {"sample.qasm": QASM}
SAMPLES["data.qlam"] = """import noise
type pair = qbit * qbit
gate V = [[1, 0], [0, exp (i * pi / 8)]]
measurement M = [[[1, 0]], [[0, 1]]]
def rec size xs = match xs with | [] -> 0 | _ :: rest -> 1 + size rest
def mix : !(pair -o pair) = ctrl (adj V)
def main = let <a, b> = mix <bit_flip 0.5 (new 0), new 1> in if M a == size [()] then inl b else inr (2.5 / 2)
"""


def saved_forms(name, text):
    comment = b"// caf\xe9\n" if name.endswith(".qasm") else b"-- caf\xe9\n"
    yield from (text.encode(encoding) for encoding in ("utf-8-sig", "utf-16"))
    yield b"\xfe\xff" + text.encode("utf-16-be")
    yield from (text.replace("\n", end).encode() for end in ("\r\n", "\r"))
    yield from (text.replace(" ", space).encode() for space in ("\t", "\xa0"))
    yield comment + text.encode()
    yield (
        text.replace("*", "∗")
        .replace("λ", "𝜆")
        .replace("⟨", "\u2329")
        .replace("⟩", "\u3009")
        .replace(" - ", " − ")
        .encode()
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_alike_however_it_was_saved(name, tmp_path):
    (path := tmp_path / name).write_text(SAMPLES[name], "utf-8")
    expected = cli("denote", path)
    assert expected.status == 0
    for data in saved_forms(name, SAMPLES[name]):
        path.write_bytes(data)
        assert cli("denote", path) == expected


def test_a_legacy_byte_in_code_is_named():
    assert "not UTF-8" in cli("check", "-", stdin=b"def caf\xe9 = 0").err


@pytest.mark.parametrize("suffix", ["qlam", "qasm", "qpl", "mc", "qcp"])
@pytest.mark.parametrize("command", ["run", "trace", "denote", "draw", "count", "export"])
def test_files_that_are_no_programs_get_one_line(command, suffix, tmp_path):
    empty, folder, binary = (tmp_path / f"{name}.{suffix}" for name in ("empty", "folder", "binary"))
    empty.write_text("")
    folder.mkdir()
    binary.write_bytes(Random(0).randbytes(2000) + b"\0")
    assert cli("check", empty) == (0, "", "")
    for path, status in ((empty, 1), (folder, 2), (binary, 2)):
        result = cli(command, path)
        assert (result.status, result.out, result.err.count("\n")) == (status, "", 1) and path.name in result.err


def test_the_limit_on_source_size():
    program = "def main = 0 --".ljust(MAX_SOURCE_BYTES, "x")
    assert cli("run", "-", stdin=program).status == 0
    result = cli("run", "-", stdin=program + "x")
    assert result.status == 1 and "16 MB" in result.err


NESTINGS = {
    "brackets": lambda n: "(" * n + "0" + ")" * n,
    "calls": lambda n: "not (" * n + "0" + ")" * n,
    "lambdas": lambda n: "\\x. " * n + "x",
    "pairs": lambda n: "<" * n + "0" + ", 0>" * n,
    "lists": lambda n: "[" * n + "0" + "]" * n,
    "arms": lambda n: "if 0 then 0 else " * n + "1",
    "lets": lambda n: "let x = " * n + "0" + " in x" * n,
    "types": lambda n: "(0 : " + "(" * (n - 1) + "bit" + ")" * n,
}


@pytest.mark.parametrize("kind", NESTINGS)
def test_the_limit_on_nesting(kind):
    assert qlambda.term(NESTINGS[kind](MAX_NESTING)).run().value
    diagnostic = refusal(qlambda.term, NESTINGS[kind](MAX_NESTING + 1))
    assert diagnostic.code == "nesting-limit" and diagnostic.column > MAX_NESTING


def test_the_limit_on_nesting_in_the_other_languages():
    deep = "new bit b; " + "if b then " * 3000 + "b := not b; output b"
    assert qlambda.loads(deep, language="qpl").term().run().value == "0"
    over = "(" * (MAX_NESTING + 2)
    for language, text in {
        "qpl": f"new int n := {over}",
        "mc": f"output; {over}",
        "qcp": f"i = {over}",
        "qasm": f"int n = {over}",
    }.items():
        assert refusal(qlambda.loads, text, language=language).code == "nesting-limit"


def test_chains_are_not_nesting():
    length = MAX_NESTING + 2000
    chain = qlambda.term("let q = new 0 in " + "let q = X q in " * length + "meas q")
    assert (chain.run().value, dict(chain.distribution()), chain.count().depth) == ("0", {"0": 1}, length + 1)
    assert next(chain.steps()).term.count("let") == length + 1
    assert qlambda.term("length (" + "0 :: " * length + "[])").run().value == str(length)


def test_a_scheme_stays_the_size_of_its_type():
    lines = ["def f0 g x = g x", *(f"def f{n} g x = f{n - 1} g (f{n - 1} g x)" for n in range(1, 2001))]
    module = qlambda.loads("\n".join(lines))
    assert len({len(definition.scheme.implications) for definition in module._checked.definitions[2:]}) == 1
    assert module.term("f3 not 0").run().value == "0"
    assert refusal(module.term, "let q = new 0 in f2000 (\\b. meas q) 0").code == "linear-reuse"


def test_the_limit_on_the_size_of_a_type():
    doubling = "let x = <x, x> in "
    assert str(qlambda.term(f"let x = 0 in {doubling * 18} ()").type) == "!unit"
    assert refusal(qlambda.term, f"let x = 0 in {doubling * 19} ()").code == "type-limit"
    for source in (
        "def f0 x = <x, x> "
        + " ".join(f"def f{n + 1} x = f{n} (f{n} x)" for n in (0, 1, 2))
        + " def g x = f3 (f3 (f3 x))",
        "type t0 = bit " + " ".join(f"type t{n + 1} = t{n} * t{n}" for n in range(200)) + " def f (x : t200) = x",
        "def f (x : qbit^500001) = x",
        "def f0 = 0 " + " ".join(f"def f{n + 1} = <f{n}, f{n}>" for n in range(30)),
    ):
        assert refusal(qlambda.loads, source).code == "type-limit"


def test_a_large_type_below_the_limit_is_checked_in_full():
    doubling = "def f0 x = <x, x> " + " ".join(f"def f{n + 1} x = f0 (f{n} x)" for n in range(11))
    assert qlambda.loads(f"{doubling} def main = f11 1").term().run().value.count("1") == 2**12
    assert refusal(qlambda.loads, f"{doubling} def main = f11 (new 0)").code == "linear-reuse"


def test_the_limit_on_steps():
    loop = "let rec f n = if n == 0 then 0 else f (n - 1) in f 1000"
    assert [cli("run", "-e", loop, "--max-steps", steps).status for steps in (1100, 900)] == [0, 3]
    assert cli("trace", "-e", loop, "--max-steps", 20).status == 3


def test_the_limit_on_memory():
    dense = "import registers def main = fold (\\qs i. on2 i (i + 1) CZ qs) (map (Ry 1.0) (qubits 15)) (range 14)"
    statuses = [cli("run", "-", "--max-memory", size, stdin=dense) for size in ("1M", "1023K")]
    assert [result.status for result in statuses] == [0, 3] and "needs 1 MB" in statuses[1].err


def test_deep_recursion_and_tail_calls():
    assert qlambda.term("let rec f n = if n == 0 then 0 else 1 + f (n - 1) in f 1000000").run().value == "1000000"
    mutual = "let rec f n = if n == 0 then 0 else g (n - 1) and g n = let m = n in id f m in f 150000"
    assert qlambda.term(mutual, max_memory=2**20).run().value == "0"
    assert (
        refusal(
            qlambda.term("let rec f n = if n == 0 then 0 else 1 + f (n - 1) in f 150000", max_memory=2**20).run
        ).code
        == "memory-limit"
    )


def damaged(random, text):
    pieces = re.findall(r"\w+|\s+|.", text)
    words = [piece for piece in pieces if not piece.isspace()]
    for _ in range(random.randint(1, 2)):
        index = random.choice([index for index, piece in enumerate(pieces) if not piece.isspace()])
        alike = [
            word
            for word in words
            if (word.isdigit(), word.isalpha()) == (pieces[index].isdigit(), pieces[index].isalpha())
        ]
        pieces[index : index + 1] = random.choice(
            [
                [],
                [pieces[index]] * 2,
                [random.choice(words)],
                [random.choice(alike)],
                [random.choice(alike)],
                [random.choice(["9" * 30, "1e308", "-1", "0.5", '"', "é", "\x07"])],
            ]
        )
    return "".join(pieces)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(random=randoms)
def test_a_damaged_program_gives_a_result_or_a_diagnostic(name, random):
    text = damaged(random, SAMPLES[name])
    try:
        module = qlambda.loads(text, language=name.split(".")[1], max_steps=2000, max_memory=2**24)
        assert qlambda.loads(module.translate()).types.keys() == module.types.keys()
        subject = module.term()
        random.choice([subject.run, lambda: subject.denote(1e-3), subject.draw, subject.export])()
    except qlambda.QLambdaError as failure:
        assert failure.diagnostics and all(d.line or d.code.endswith("limit") for d in failure.diagnostics), text
        assert all(show_diagnostic(diagnostic, Style()) for diagnostic in failure.diagnostics)
