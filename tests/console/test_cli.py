"""The command line: its JSON, its exit statuses and its streams."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import qlambda
from qlambda.base.error_codes import CODES
from tests.support import EXAMPLES, MODELS, ROOT, choi, cli, close, python

TELEPORT = EXAMPLES / "teleport.qlam"


def test_check_prints_a_line_for_each_file():
    result = cli("check", TELEPORT, EXAMPLES / "refused/closure.qlam", "--json")
    good, bad = map(json.loads, result.out.splitlines())
    assert (result.status, good["ok"], good["definitions"][0]) == (
        1,
        True,
        {"name": "epr", "type": "!(unit -o qbit * qbit)"},
    )
    assert bad["definitions"] == [{"name": "main", "type": None}]
    (diagnostic,) = bad["diagnostics"]
    assert (diagnostic["code"], diagnostic["line"], diagnostic["column"]) == ("linear-reuse", 6, 13)
    assert [(note["line"], note["column"]) for note in diagnostic["notes"]] == [(6, 4), (5, 23), (4, 7)]


def test_run():
    once = cli("run", "-e", "<1, H (new 1)>", "--json").json
    assert (once["type"], once["value"], np.array(once["state"])) == (
        "!bit * qbit",
        "<1, q0>",
        close(np.array([[1, 0], [-1, 0]]) / 2**0.5),
    )
    assert cli("run", TELEPORT, "--seed", 1).out == "q0 : qbit\n|q0⟩ = 1/√2 |0⟩ + (1+i)/2 |1⟩\n"
    assert cli("run", "-", "--shots", 5, "--json", stdin="def main = <0, 1>").json["counts"] == {"<0, 1>": 5}
    assert cli("run", "--exact", "--json", "-e", "coin").json == {
        "type": "!bit",
        "distribution": close({"0": 0.5, "1": 0.5}),
        "unfinished": 0,
    }
    assert cli("run", "-e", "-3").out == "-3 : int\n"


def test_the_pure_denotation_tells_apart_what_the_density_matrix_does_not():
    first, second = (
        cli("run", "--exact", "--states", "--json", "-e", text).json["states"] for text in ("new coin", "H (new coin)")
    )
    assert [state["dirac"] for state in first] == ["|q0> = |0>", "|q0> = |1>"] != [state["dirac"] for state in second]
    assert cli("equiv", "-e", "new coin", "-e", "H (new coin)").status == 0


def test_trace():
    steps = cli("trace", "--tree", "--json", "-e", "meas (H (new 0))").json
    assert [(step["rule"], step["parent"], step["term"]) for step in steps[2:]] == [
        ("U", 1, "meas q0"),
        ("meas", 2, "0"),
        ("meas", 2, "1"),
    ]
    assert [step["probability"] for step in steps] == close([1, 1, 1, 0.5, 0.5])


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("H (λx.x)", "H (\\x. x)"),
        ("let x = new 0 in CNOT ⟨x, x⟩", "CNOT <q0, q0>"),
        ("if new 0 then 0 else 1", "if q0"),
        ("CNOT ⟨x, x⟩", "CNOT <q0, q0>"),
    ],
)
def test_an_unchecked_trace_ends_in_the_error_state(text, last):
    assert cli("trace", "-e", text).status == 1
    for result in (
        cli("trace", "--unchecked", "-e", text),
        cli("trace", "--unchecked", "-", stdin=f"def bad = {text} def main = bad"),
    ):
        assert result.status == 3 and last in result.out.splitlines()[-1] and "error[stuck]" in result.err


def test_denote_equiv_and_wp():
    (block,) = cli("denote", "-e", "S", "--kraus", "--json").json["blocks"]
    assert (block["input"], block["output"], np.array(block["matrix"]) @ [1, 1j]) == (
        "q0",
        "q0",
        close(choi(np.diag([1, 1j]))),
    )
    assert np.array(block["kraus"]) @ [1, 1j] == close(np.array([np.diag([1, 1j])]))
    assert "the unitary CZ" in cli("denote", "-e", "ctrl Z").out
    assert "the pure state |0⟩" in cli("denote", "-e", "H", "--input", "[[1/2, 1/2], [1/2, 1/2]]").out
    assert cli("equiv", MODELS / "teleport_while.qpl", MODELS / "teleport_pattern.mc").status == 0
    different = cli("equiv", "-e", "X", "-e", "I", "--json")
    assert (different.status, different.json["equivalent"], different.json["distance"]) == (1, False, close(1))
    holds, fails = (
        cli("wp", "-e", "X", "--post", "meas", "--pre", pre, "--json") for pre in ("\\q. not (meas q)", "meas")
    )
    assert (holds.status, holds.json["holds"], fails.status, fails.json["holds"]) == (0, True, 1, False)


@pytest.mark.parametrize(
    "arguments",
    [
        ["frobnicate"],
        ["run"],
        ["run", "-e", "0", "--shots", "0"],
        ["run", "-e", "0", "--shots", "5", "--exact"],
        ["run", "-e", "0", "--tolerance", "nan"],
        ["run", "-e", "0", "--max-memory", "lots"],
        ["run", "no such file.qlam"],
        ["equiv", "-e", "H"],
        ["wp", "-e", "H"],
        ["draw", "-e", "H", "-o", EXAMPLES],
        ["denote", "-e", "H", "--annotate"],
    ],
)
def test_wrong_usage_is_one_line_or_json(arguments):
    plain, as_json = cli(*arguments), cli(*arguments, "--json")
    assert (plain.status, plain.out, plain.err.count("\n")) == (2, "", 1)
    assert (as_json.status, as_json.json["ok"], as_json.err) == (2, False, "")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["version"], "did you mean `--version`?"),
        (["-e", "coin"], "try `qlambda run -e TERM`"),
        (["coin.qlam"], "try `qlambda run coin.qlam`"),
        (["frobnicate"], "`qlambda --help` lists them"),
        (["run", "-e", "coin", "--shot", "10"], "`run` has no option `--shot`; did you mean `--shots`?"),
        (["run", "-e", "coin", "--input", "H (new 0)"], "`run` has no option `--input`"),
        (["verify", "-e", "H === H"], "`verify` has no option `-e` (see"),
        (["lsp", "coin.qlam"], "`lsp` takes no FILE"),
    ],
)
def test_a_wrong_word_is_named_with_advice_that_works(arguments, advice):
    assert advice in cli(*arguments).err


def test_help_on_a_command_shows_what_it_takes():
    assert cli("help", "verify").out == cli("verify", "--help").out
    assert cli("help", "verify").out.startswith("usage: qlambda verify FILE ... [options]\n")


def test_check_loads_neither_numpy_nor_prompt_toolkit():
    script = (
        "import sys; from qlambda.console.cli import main; main(sys.argv[1:]); print({'numpy', "
        "'prompt_toolkit'} & set(sys.modules))"
    )
    result = python(
        "-c", script, "check", "-", "--derivation", input="import algorithms gate V = [[0, i], [i, 0]] def main = adj V"
    )
    assert result.out.endswith("set()\n")


def test_the_entry_points():
    assert python("-m", "qlambda", "--version").out == f"qlambda {qlambda.__version__}\n"
    assert python("repl.py", input="1 + 1\n").out == python("-m", "qlambda", input="1 + 1\n").out == "2 : int\n"
    assert cli("--help").status == cli("run", "--help").status == 0


def test_an_ascii_stream():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    for arguments in (["run", TELEPORT], ["draw", TELEPORT], ["check", "-e", "λα. CNOT ⟨α, α⟩"]):
        result = python("-m", "qlambda", *arguments, env=environment)
        assert (
            (result.out + result.err).isascii()
            and result.status == (arguments[0] == "check")
            and "Traceback" not in result.err
        )
    for command in ("run", "trace", "denote", "draw"):
        assert cli(command, TELEPORT, "--ascii").out.isascii()


def test_a_closed_pipe_is_silent():
    command = [sys.executable, "-m", "qlambda", "trace", "-e", "let rec f n = f (n + 1) in f 0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=ROOT) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
class TestOnATerminal:
    def start(self, *arguments, **environment):
        import pexpect

        base = {key: value for key, value in os.environ.items() if key != "NO_COLOR"} | {
            "TERM": "xterm",
            "PYTHONIOENCODING": "utf-8",
        }
        return pexpect.spawn(
            sys.executable,
            ["-m", "qlambda", *arguments],
            cwd=ROOT,
            env=base | environment,
            encoding="utf-8",
            timeout=60,
        )

    def test_types_are_in_unicode(self):
        assert "!(qbit ⊸ !bit)" in self.start("check", "-e", "meas").read()
        assert "!(qbit -o !bit)" in self.start("check", "-e", "meas", "--ascii").read()

    def test_no_color(self):
        assert "\x1b[" in self.start("check", "-e", "H 0").read()
        assert "\x1b[" not in self.start("check", "-e", "H 0", NO_COLOR="1").read()

    def test_progress_and_ctrl_c(self):
        child = self.start("run", "-e", "let rec f n = if n == -1 then 0 else f (n + 1) in f 0", "--max-steps", "1e12")
        child.expect(r"steps \(Ctrl-C stops\)")
        child.kill(signal.SIGINT)
        assert "Traceback" not in child.read() and child.wait() == 130

    def test_the_prompt(self):
        child = self.start(PROMPT_TOOLKIT_NO_CPR="1", NO_COLOR="1")
        for typed, shown in [
            ("", "λ>"),
            ("let q =\r  H (new 0)\r", "1/√2"),
            ("\\lamb\t", "λ"),
            ("x. x\r", "<fun> :"),
            (":state\r", "q : qbit"),
        ]:
            child.send(typed)
            child.expect_exact(shown)
        child.expect_exact("λ>")
        child.sendeof()
        assert "Traceback" not in child.read() and child.wait() == 0


def test_every_code_is_raised_somewhere():
    source = "".join(
        path.read_text("utf-8") for path in (ROOT / "qlambda").rglob("*.py") if path.name != "error_codes.py"
    )
    assert [code for code in CODES if f'"{code}"' not in source] == []


def test_a_value_without_qubits_has_the_state_1():
    (state,) = cli("run", "--exact", "--states", "--json", "-e", "()").json["states"]
    assert state["state"] == [[1, 0]]


def test_a_term_in_the_place_of_a_file_gets_its_flag():
    assert "-e 'meas (new 0)'" in cli("run", "meas (new 0)").err and "-e H" in cli("equiv", "H", "X").err
    assert "-e" not in cli("run", "absent.qlam").err.split("absent.qlam")[-1]
