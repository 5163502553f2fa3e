"""What an OpenQASM file takes and returns, how two are compared, and how one is counted and drawn."""

import pytest
from qiskit import qasm2, qasm3

import qlambda
from tests.frontends.test_qasm import HEADERS, PUBLIC
from tests.support import cli, close, refusal

SMALL_MATRIX = ["--max-memory", "50M", "--method", "matrix"]


def subject(text, **keywords):
    return qlambda.loads(HEADERS[3] + text, **keywords).term()


@pytest.fixture
def files(tmp_path):
    def write(*texts, ending="qasm"):
        paths = [tmp_path / f"{number}.{ending}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(HEADERS[3] + text)
        return paths

    return write


@pytest.mark.parametrize("timed", ["measure q;", "reset q;"])
def test_the_body_of_a_durationof_does_not_run(timed):
    """The specification's `durationof` only gives a length of time."""
    timing = subject(f"qubit q; delay[durationof({{ {timed} }})] q; x q;")
    assert timing.run().state == close([0, 1])
    assert timing.equiv(subject("qubit q; x q;")) and not timing.equiv(subject("qubit q; y q;"))


CX, SWAP = "qubit[2] q; cx q[0], q[1];", "qubit[2] q; swap q[0], q[1];"


@pytest.mark.parametrize(
    ("first", "second", "flags", "status", "said"),
    [
        (CX, SWAP, [], 1, "agree when every qubit starts in 0"),
        (CX, SWAP, ["--inputs", "none"], 0, "all-zero input alone"),
        (CX, "qubit[2] q;", ["--inputs", "q[1]"], 0, "not inputs start in 0"),
        (CX, "qubit[2] q;", ["--inputs", "q[0]"], 1, "not inputs start in 0"),
        (CX + " h q[1];", CX, ["--outputs", "q[0]"], 0, ""),
        (CX, "qubit a; qubit b; h b; cz a, b; h b;", [], 0, ""),
        (CX, "qubit[3] q; cx q[0], q[1];", [], 1, "2 qubits, the second 3"),
        (CX + " bit[2] c = measure q;", SWAP + " bit[2] c = measure q;", [], 0, "all-zero input alone"),
        (CX + " bit[2] c = measure q;", SWAP + " bit[2] c = measure q;", ["--inputs", "all"], 1, ""),
        (CX, "qubit[3] q; swap q[0], q[1];", ["--outputs", "q[0],q[1]"], 2, "--inputs"),
        ("x $0; id $1;", "x $1; id $2;", [], 1, ""),
        ("x $0;", "x $1;", [], 1, ""),
        ("cx $100, $7;", "h $7; cz $7, $100; h $7; id $3;", [], 0, "$3, $7, $100"),
        ("x $1;", "qubit[3] q; x q[1];", [], 0, ""),
        ("qubit[30] q; x q[0];", "qubit[30] q; x q[1];", SMALL_MATRIX, 3, ""),
        ("qubit[30] q; x q[0];", "qubit[30] q; x q[1];", [], 1, ""),
        ("qubit[14] q; z q[0];", "qubit[14] q;", [], 1, "agree when every qubit starts in 0"),
        ("qubit[14] q; x q[0];", "qubit[14] q; x q[1];", SMALL_MATRIX, 1, "all-zero input alone"),
        ("qubit[14] q; z q[0];", "qubit[14] q;", SMALL_MATRIX, 3, "agree when every qubit starts in 0"),
    ],
)
def test_equiv_says_which_inputs_it_compared(first, second, flags, status, said, files):
    result = cli("equiv", *files(first, second), *flags)
    assert result.status == status
    assert said in result.out + result.err and (said or "start" not in result.out)


def test_python_compares_as_the_command_does():
    assert not subject(CX).equiv(subject(SWAP))
    assert subject(CX, inputs="none").equiv(subject(SWAP, inputs=[]))
    assert subject(CX).equiv(qlambda.term("CNOT")) and not subject(CX).equiv(qlambda.term("SWAP"))
    assert subject(CX, inputs=["q[1]", "q[0]"], outputs="q[1], q[0]").equiv(
        qlambda.term("\\<b, a>. let <a, b> = CNOT <a, b> in <b, a>")
    )


@pytest.mark.parametrize("command", ["check", "run", "trace", "denote", "draw", "count", "export", "translate", "repl"])
def test_every_command_takes_the_flags(command, files):
    (path,) = files(CX)
    good, bad = (cli(command, path, "--inputs", name, "--outputs", "q[1]", stdin="") for name in ("q[0]", "r"))
    assert good.status == 0
    assert (good.out == cli(command, path, stdin="").out) == (command == "count")
    assert "--inputs r: `r` is not declared" in bad.err


@pytest.mark.parametrize("qubits", ["q[2]", "q[0],q[0]", "q[", "$0", "c", "q[0] q[1]", 3])
def test_bad_qubits_are_a_mistake_of_usage(qubits):
    assert refusal(subject, CX + " bit c;", inputs=qubits).code == "usage"


def test_the_flags_are_for_openqasm():
    assert refusal(qlambda.loads, "def main = 0", outputs="all").code == "usage"


def test_a_hardware_qubit_has_its_own_place():
    assert subject("x $2;").run().state == close([0, 1, 0, 0, 0, 0, 0, 0])
    assert subject("x $2;").count().qubits == 3


def test_inputs_are_parameters():
    text = "input angle[2] a; input uint[2] n; input bit[2] c; qubit q; rx(a) q; bit m = measure q; output int r; "
    module = qlambda.loads(HEADERS[3] + text + "r = 100 * m + 10 * n + c;")
    assert str(module.types["main"]) == "!(real -o !(int -o !(!(list bit) -o int)))"
    assert module.term("main 3.0 7 [0, 1]").run().value == "132"
    assert "list of 2 bits" in refusal(module.term("main 0 0 [1]").run).message


def test_the_language_of_standard_input_and_odd_endings(files):
    headless = "qubit q; x q; bit b = measure q;"
    assert cli("run", "-", stdin="// note\n" + HEADERS[3] + headless).out.startswith("1 : ")
    assert cli("run", "-", "--language", "qasm", stdin=headless).out.startswith("1 : ")
    assert cli("run", *files(headless, ending="txt")).out.startswith("1 : ")
    assert cli("run", "-", "--language", "qlam", stdin=HEADERS[3]).status == 1
    assert cli("run", "-", "--language", "cobol", stdin="").status == 2


def test_count_and_draw_show_the_file_as_written():
    text = (
        "input float t; gate both a, b { h a; h b; } qubit[2] q; qubit idle; bit[2] c; sx q[0]; rz(t / 2) q[1]; "
        "both q[0], q[1]; negctrl @ inv @ s q[1], q[0]; c[1] = measure q[0]; cx q[0], q[1]; reset q[0];"
    )
    found = subject(text).count()
    assert (found.qubits, found.depth, found.measurements) == (3, 6, 1)
    assert found.gates == {"sx": 1, "rz": 1, "both": 1, "negctrl @ inv @ s": 1, "cx": 1}
    picture = subject(text).draw()
    assert all(part in picture for part in ("[sx]", "[rz(t / 2)]", "both", "[inv @ s]", "idle", "c[1]"))
    assert "[x]" not in picture.lower()


def test_export_keeps_each_qubit_on_its_line():
    text = "qubit[3] q; bit[2] c; x q[2]; c[1] = measure q[2]; h q[1]; c[0] = measure q[1]; cx q[2], q[1]; reset q[2];"
    ours, theirs = qasm3.loads(subject(text).export()), qasm3.loads(HEADERS[3] + text)

    def listed(circuit):
        return [(each.name, [circuit.find_bit(q).index for q in each.qubits]) for each in circuit.data]

    assert listed(ours) == listed(theirs)


def test_export_says_that_it_leaves_numbers_out(files):
    result = cli("export", *files("output int n; qubit q; h q; bit m = measure q; n = 4 + m;"))
    assert result.status == 0 and "numbers-left-out" in result.err


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public OpenQASM files are not beside the checkout")
@pytest.mark.parametrize("path", sorted(PUBLIC.glob("qasmbench/*.qasm")), ids=lambda path: path.stem)
def test_counts_are_qiskits(path):
    text = path.read_text("utf-8")
    if path.stem == "vqe_uccsd_n4":  # It measures a register that it never declares.
        text = text[: text.index("measure")]
    text = "\n".join(line for line in text.split("\n") if not line.startswith("if"))
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    theirs, ours = circuit.count_ops(), qlambda.loads(text, language="qasm").term().count()
    assert (ours.qubits, ours.depth, ours.measurements) == (
        circuit.num_qubits,
        circuit.depth(),
        theirs.get("measure", 0),
    )
    assert ours.gates == {name: n for name, n in theirs.items() if name not in ("measure", "barrier", "reset")}


@pytest.mark.parametrize("angle", ["float t = int(c) * pi / 4;", "float t; if (c) t = 1;"])
def test_a_gate_waits_for_the_measurement_that_its_angle_comes_from(angle):
    found = subject(f"qubit[2] q; h q[1]; h q[1]; h q[1]; bit c = measure q[1]; {angle} rx(t) q[0];")
    rows = found.draw().split("\n")
    assert found.count().depth == 5 and rows[0].index("[rx(t)]") > rows[2].index("[M]") and rows[4].startswith("c ")
