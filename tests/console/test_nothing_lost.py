"""Files that we write, streams that we write to, and the limits on both."""

import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import qlambda
from qlambda.base import limits
from tests.support import EXAMPLES, ROOT, cli, close, python, refusal

ESCAPE = "\x1b[2J"


@pytest.mark.parametrize("command", ["export", "draw", "translate"])
@pytest.mark.parametrize("target", ["p.qlam", "./p.qlam", "link", "helper.qlam"])
def test_no_input_is_written_over(command, target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"p.qlam": "import helper def main = toss", "helper.qlam": "def toss = coin"}
    for name, text in texts.items():
        Path(name).write_text(text)
    os.link("p.qlam", "link")
    assert cli(command, "p.qlam", "-o", target).status == 2
    assert {name: Path(name).read_text() for name in texts} == texts


def test_a_failed_write_leaves_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "out").mkdir()
    (path := tmp_path / "out" / "old.qasm").write_text("old")
    path.chmod(0o640)
    arguments = ["export", "-e", "iterate 500 H", "-o", path]
    result = python(
        "-B", "-m", "qlambda", *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))
    )
    assert (result.status, path.read_text(), os.listdir(path.parent)) == (2, "old", ["old.qasm"])
    assert (cli(*arguments).status, path.read_text().count("h q"), path.stat().st_mode & 0o777) == (0, 500, 0o640)


def test_a_dash_is_standard_output_and_a_png_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("export", "-e", "H", "-o", "-") == cli("export", "-e", "H")
    assert cli("draw", "-e", "H", "-o", "x.PNG").status == 2 and not os.listdir()


@pytest.mark.parametrize(
    "source",
    [
        (EXAMPLES / "teleport.qlam").read_text("utf-8"),
        "gate V = [[1, 0], [0, exp (i * π)]] "
        "def main : qbit^⊗2 = (λα alpha. ⟨V α, Ry (π −−1) alpha⟩) (new 1) (new 0) -- é",
        f"def pi = 0.0 def f₁ (x : 'α ⊕ ⊤) = x\x0c"
        f"def main = if 0 then error “é{ESCAPE}” else f₁ (inl (Ry (π + pi) (new 0)))",
    ],
)
def test_what_is_written_as_source_reads_back(source):
    narrow = python(
        "-m", "qlambda", "translate", "-", input=source, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    ).out
    assert narrow == cli("translate", "-", "--ascii", stdin=source).out and narrow.isascii()
    for text in (narrow, cli("translate", "-", stdin=source).out):
        assert "\x1b" not in text and qlambda.loads(text).term().equiv(qlambda.loads(source).term())


def test_a_respelled_message_is_the_same_message():
    text = cli("translate", "-", "--ascii", stdin=f'def main = error "é\\\\{ESCAPE}"').out
    assert refusal(qlambda.loads(text).term().run).message == f"é\\{ESCAPE}"


def test_no_escape_code_reaches_the_terminal(tmp_path):
    path = tmp_path / f"a{ESCAPE}.qlam"
    path.write_text(f'-- {ESCAPE}\x9b\ndef main = if 0 then error "{ESCAPE}\x9b" else 1')
    for result in (
        cli("trace", path),
        cli("check", path, "--derivation"),
        cli("check", path, path),
        cli("repl", path, stdin=":doc main"),
    ):
        assert "[2J" in result.out and not {"\x1b", "\x9b"} & set(result.out + result.err)


@pytest.mark.parametrize("mode", [["run"], ["run", "--exact"], ["run", "--shots", 3], ["denote"], ["count"]])
@pytest.mark.parametrize("wrapper", ["{}", "length (prepare ({}))"])
def test_a_huge_value_obeys_the_limits(mode, wrapper):
    text = wrapper.format("replicate 1000 (replicate 1000 (replicate 1000 0))")
    for flags, code in ((["--max-memory", "100M"], "memory-limit"), (["--max-memory", "1T"], "step-limit")):
        assert cli(*mode, "-e", text, *flags, "--json").json["diagnostics"][0]["code"] == code


def test_classical_data_obeys_the_limit_on_memory():
    result = cli("count", "-e", "qubits 100000000", "--max-memory", "4M", "--json")
    assert (result.status, result.json["diagnostics"][0]["code"]) == (3, "memory-limit")


@pytest.mark.parametrize(
    "arguments",
    [
        ["-e", "let rec f n = f (n + 1) in f 0"],
        ["-e", "let rec f u = if meas (new 0) then 0 else f u in f ()"],
        ["-e", "let rec f u = f u in if coin then f () else 0", "--tree"],
        ["-e", "(\\x. x x) (\\x. x x)", "--unchecked"],
    ],
)
def test_an_endless_trace_as_json_fails(arguments):
    result = cli("trace", "--json", *arguments)
    assert (result.status, result.json["diagnostics"][0]["code"]) == (3, "step-limit")


def test_a_long_trace_as_json_ends():
    assert cli("trace", "--json", "-e", "iterate 70 (\\q. new (meas (H q))) (new 0)").json[-1]["term"] == "q70"


def test_a_limit_in_a_nested_cgroup_is_read(tmp_path):
    for path, text in {
        "a/memory.max": "1000",
        "a/b/memory.max": "max",
        "memory/c/memory.limit_in_bytes": "2000",
    }.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text + "\n")
    (tmp_path / "own").write_text("0::/a/b\n4:cpu,memory:/c/d\n")
    assert set(limits._cgroup_limits(tmp_path / "own", tmp_path)) == {1000, 2000}


def test_it_works_without_the_module_resource():
    script = (
        "import sys; sys.modules['resource'] = None; import qlambda; print(qlambda.term('meas (new 1)').run().value)"
    )
    assert python("-c", script).out == "1\n"


@pytest.mark.parametrize(
    "broken",
    [
        "os.environ['NUMBA_DISABLE_JIT'] = '1'",
        "import numba.core.dispatcher as d; d.Dispatcher.compile = lambda *_: open('/')",
    ],
)
def test_numpy_stands_in_for_a_numba_that_cannot_work(broken):
    script = (
        f"import os; {broken}; from qlambda.quantum.kernels import wide; wide._WORTH_LOADING_NUMBA = 0; "
        "from qlambda.console.cli import main; main(['run', '-', '--json'])"
    )
    result = python(
        "-c",
        script,
        input="import algorithms import states def main = fold xor 0 (measure (inverse_qft (qft (ghz 14))))",
    )
    assert result.json["value"] == "0" and "NumPy" in result.err


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="it finds the workers through /proc")
def test_workers_end_with_the_command():
    text = "let bits = map (\\_. when coin not coin) (range 30) in iterate 10000000 id bits"
    command = [sys.executable, "-m", "qlambda", "run", "-e", text, "--shots", "99", "--jobs", "2"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while process.poll() is None and len(children.read_text().split()) < 3:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=60)  # The pipes close only when every worker has gone.
        assert process.returncode == 128 + signal.SIGTERM


def test_results_and_errors_pickle():
    def copy(result):
        return pickle.loads(pickle.dumps(result))

    gate, bell = qlambda.term("\\q. id (H q)"), qlambda.term("CNOT <H (new 0), id (new 0)>")
    for result in (bell.run(), bell.distribution(states=True), gate.denote(), *bell.steps(), bell.count(), bell.type):
        assert repr(copy(result)) == repr(result)
    assert copy(gate.denote()).distance(qlambda.term("H").denote()) == close(0)
    assert copy(gate.denote()).wp([[0, 0], [0, 1]])["q0"][0, 1] == close(-0.5)
    assert copy(gate.equiv("X")).witness.probabilities == gate.equiv("X").witness.probabilities
    assert copy(gate.wp("meas", "meas")).holds is False
    for mistake in (lambda: qlambda.term("\\q. CNOT <q, q>"), lambda: gate.sample(-1)):
        with pytest.raises(qlambda.QLambdaError) as caught:
            mistake()
        assert (str(copy(caught.value)), copy(caught.value).diagnostics[0].line) == (
            str(caught.value),
            caught.value.diagnostics[0].line,
        )
