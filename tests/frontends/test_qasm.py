"""OpenQASM files as programs."""

import sys
from collections import Counter

import numpy as np
import pytest
from qiskit import qasm2, qasm3, quantum_info, transpile
from qiskit_aer import AerSimulator

import qlambda
from qlambda.frontends.qasm.gates import INCLUDES
from tests.support import ROOT, cli, close, controlled, refusal

PUBLIC = ROOT.parent / "shared" / "openqasm"
HEADERS = {2: 'OPENQASM 2.0; include "qelib1.inc";\n', 3: 'OPENQASM 3.0; include "stdgates.inc";\n'}


def program(text, version=3):
    module = qlambda.loads(HEADERS[version] + text, language="qasm")
    assert module.term().equiv(qlambda.loads(module.translate()).term())
    return module.term()


def matrix_of(statement, width, version):
    columns = []
    for index in range(2**width):
        flips = "".join(f"x q[{place}];" for place in range(width) if index >> (width - 1 - place) & 1)
        columns.append(
            qlambda.loads(f"{HEADERS[version]}qreg q[{width}]; {flips} {statement}", language="qasm").term().run().state
        )
    return np.array(columns).T


def qiskit_circuit(text):
    return (
        qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        if "OPENQASM 2" in text
        else qasm3.loads(text)
    )


@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for version, file in ((2, "qelib1.inc"), (3, "stdgates.inc")) for name in INCLUDES[file]],
)
def test_every_library_gate_is_qiskits(version, name):
    _, parameters, width = INCLUDES["qelib1.inc" if version == 2 else "stdgates.inc"][name]
    angles = "(" + ", ".join(["2", "0.7", "1.9", "0.4"][:parameters]) + ")" if parameters else ""
    statement = f"{name}{angles} " + ", ".join(f"q[{place}]" for place in range(width)) + ";"
    expected = quantum_info.Operator(qiskit_circuit(f"{HEADERS[version]}qreg q[{width}]; {statement}")).reverse_qargs()
    found = matrix_of(statement, width, version)
    # The specifications give u2 and u3 another phase than Qiskit does.
    assert expected.equiv(found) if name in ("u2", "u3") else found == close(expected.data)


def test_u_has_the_phase_of_its_version():
    theta, phi, lam = 0.3, 0.5, 1.1
    c, s, turn = np.cos(theta / 2), np.sin(theta / 2), np.exp(1j * theta)
    second = np.array(
        [
            [c * np.exp(-0.5j * (phi + lam)), -s * np.exp(-0.5j * (phi - lam))],
            [s * np.exp(0.5j * (phi - lam)), c * np.exp(0.5j * (phi + lam))],
        ]
    )
    third = (
        np.array(
            [
                [1 + turn, -1j * np.exp(1j * lam) * (1 - turn)],
                [1j * np.exp(1j * phi) * (1 - turn), np.exp(1j * (phi + lam)) * (1 + turn)],
            ]
        )
        / 2
    )
    assert matrix_of("U(0.3, 0.5, 1.1) q[0];", 1, 2) == close(second)
    assert matrix_of("ctrl @ U(0.3, 0.5, 1.1) q[0], q[1];", 2, 3) == close(controlled(third))
    assert matrix_of("ctrl @ u3(0.3, 0.5, 1.1) q[0], q[1];", 2, 3) == close(controlled(second))


@pytest.mark.parametrize(
    "statement",
    [
        "negctrl @ ctrl @ inv @ s q[2], q[0], q[1];",
        "ctrl @ negctrl @ pow(-3) @ t q[2], q[0], q[1];",
        "ctrl(2) @ pow(0.5) @ x q[1], q[2], q[0];",
        "ctrl @ gphase(0.4) q[1]; negctrl @ gphase(0.3) q[0]; gphase(0.2);",
        "gate g(a, b) x, y { ry(a - 3 * b) x; gphase(0.3); cx y, x; } ctrl @ inv @ g(0.3, 2) q[1], q[0], q[2]; h q;",
        "rx(7 / 2) q[-1];",
        "let r = q[{2, 0}]; cx r, q[1]; h q[0:1];",
    ],
)
def test_modifiers_and_operands(statement):
    expected = quantum_info.Operator(qasm3.loads(f"{HEADERS[3]}qubit[3] q; {statement}"))
    assert matrix_of(statement, 3, 3) == close(expected.reverse_qargs().data)


@pytest.mark.parametrize(
    ("version", "text", "expected"),
    [
        (2, "qreg q[2]; creg c[3]; x q[0]; measure q[0] -> c[0];", {"[1, 0, 0]": 1}),
        (2, "qreg q[2]; creg c[2]; x q; if (c == 0) measure q -> c;", {"[1, 1]": 1}),
        (
            2,
            "qreg q[1]; creg c[1]; creg d[1]; h q; measure q -> c; measure q -> d;",
            {"<[0], [0]>": 0.5, "<[1], [1]>": 0.5},
        ),
        (
            2,
            "qreg in[1]; creg new[1]; opaque o a; gate let(def) H { rx(-def^2 * pi / 4) H; "
            "} let(2) in; measure in -> new;",
            {"[1]": 1},
        ),
        (
            2,
            "qreg q[2]; creg c[1]; gate swap a, b { x a; } swap q[0], q[1]; if (c == 2) x q[0]; measure q[0] -> c[0];",
            {"[1]": 1},
        ),
        (3, "qubit[2] q; bit b; h q[0]; cx q[0], q[1]; reset q[0]; b = measure q[1];", {"0": 0.5, "1": 0.5}),
        (
            3,
            "qubit q; bit[2] c; x q; c[0] = measure q; c[1] = c[0]; c[0] = 0; "
            "if (c[1] && !c[0]) x q; c[0] = measure q;",
            {"[0, 1]": 1},
        ),
        (
            3,
            'qubit q; measure q; bit[4] c = "0011"; c = (c << 1) ^ ~c; bit p = popcount(c) == 2;',
            {"<[0, 1, 0, 1], 1>": 1},
        ),
        (
            3,
            "qubit q; bit b = 1; uint[2] n = 0; while (b) { h q; b = measure q; n += 1; } bit odd = n[0];",
            {"<0, 1>": 2 / 3, "<0, 0>": 1 / 3},
        ),
        (
            3,
            "qubit q; int n = 0; for int i in [1:1000] { if (i % 2 == 0) continue; if (i > "
            "9) break; n += i; } rx(n * pi) q; bit b = measure q; bit c = n == 25;",
            {"<1, 1>": 1},
        ),
        (
            3,
            "qubit[12] q; bit[12] c; for int i in [0:11] { x q[i]; c[i] = measure q[i]; if (c[1]) break; }",
            {str([1, 1] + [0] * 10): 1},
        ),
        (
            3,
            "def f(qubit a, int n) -> int { h a; bit m = measure a; if (m) return n; "
            "return 2 * n; } qubit q; bit b = f(q, 3) == 6;",
            {"0": 0.5, "1": 0.5},
        ),
        (
            3,
            "qubit q; h q; bit m = measure q; int n = 1; if (m) n = 2; reset q; "
            "switch (n) { case 2, 3 { x q; } default { } } bit r = measure q;",
            {"<0, 0>": 0.5, "<1, 1>": 0.5},
        ),
        (
            3,
            "const int n = 2; qubit[n] q; int[2] k = 3; x q[k]; bit[n] c = measure q; bit negative = k < 0;",
            {"<[0, 1], 1>": 1},
        ),
        (3, "qubit[3] q; x q[2]; for int i in [2:-1:1] { cx q[i], q[i - 1]; } bit[3] c = measure q;", {"[1, 1, 1]": 1}),
        (3, "x $1; bit b = measure $1;", {"1": 1}),
    ],
)
def test_classical_control(version, text, expected):
    assert dict(program(text, version).distribution()) == close(expected)


def test_without_measurement_the_value_is_the_qubits():
    result = program("qubit a; bit unused; qubit[2] b; x b[0];").run()
    assert (result.value, result.state) == ("[q0, q1, q2]", close(np.eye(8)[2]))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("cx q[0], q[0];", "repeated-qubit"),
        ("let r = q[1:1]; cx r[0], q[1];", "repeated-qubit"),
        ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "repeated-qubit"),
        ("gate g a { cx a, a; }", "repeated-qubit"),
        ("h q[2];", "type-mismatch"),
        ("qubit[3] r; cx q, r;", "type-mismatch"),
        ("rx q[0];", "type-mismatch"),
        ("rx(1 / 0) q[0];", "type-mismatch"),
        ("hh q;", "unknown-name"),
        ("bit q;", "duplicate-name"),
        ("bit b = measure q[0]; h q[int(b)];", "unsupported"),
        ("array[int, 2] a;", "unsupported"),
        ("input float t;", "unsupported"),
        ("qubit[10 ** 9] big;", "unsupported"),
        ("h q[0] h q[1];", "syntax"),
        ("break;", "syntax"),
    ],
)
def test_an_error_is_at_its_line(text, code):
    diagnostic = refusal(qlambda.loads, f"{HEADERS[3]}qubit[2] q;\n{text}\nx q;", language="qasm")
    assert (diagnostic.code, diagnostic.line) == (code, 3)


def test_without_the_parser_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "openqasm3.parser", None)
    (tmp_path / "a.qasm").write_text("qubit q;")
    result = cli("run", tmp_path / "a.qasm")
    assert result.status == 2 and "qlambda[qasm]" in result.err


# Qiskit cannot load these, so their results are worked out from what they are written to do.
BY_REASONING = {
    "adder": "[0, 0, 0, 0, 1]",
    "inverseqft1": "[0, 0, 0, 0]",
    "qec": "<[0, 0, 0], [1, 0]>",
    "rus": "<[0, 0], 0>",
}


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public OpenQASM files are not beside the checkout")
@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*/*.qasm")), ids=lambda path: path.stem)
def test_public_files(path):
    if path.stem == "vqe_uccsd_n4":
        assert (refusal(qlambda.load, path).code, refusal(qlambda.load, path).line) == ("unknown-name", 225)
        return
    subject = qlambda.load(path).term()
    found = subject.distribution()
    assert subject.equiv(qlambda.loads(subject.export(), language="qasm").term())
    if path.stem in BY_REASONING:
        assert dict(found) == close({BY_REASONING[path.stem]: 1})
        return
    text = (
        path.read_text("utf-8").replace("c0==1", "c0").replace("c1==1", "c1")
        if path.stem == "teleport"
        else path.read_text("utf-8")
    )
    simulator = AerSimulator()
    counts = (
        simulator.run(transpile(qiskit_circuit(text), simulator), shots=20_000, seed_simulator=1).result().get_counts()
    )
    theirs = Counter({key.replace(" ", "")[::-1]: count / 20_000 for key, count in counts.items()})
    ours = Counter({"".join(filter(str.isdigit, value)): probability for value, probability in found.items()})
    assert all(
        abs(theirs[key] - ours[key]) <= 5 * (ours[key] / 20_000) ** 0.5 + 1e-4 * bool(ours[key])
        for key in {*ours, *theirs}
    )


@pytest.mark.parametrize(
    "gate",
    [
        "id",
        "x",
        "y",
        "h",
        "sx",
        "t",
        "ry(3*pi/2)",
        "rx(7)",
        "p(5)",
        "swap",
        "cx",
        "cy",
        "ch",
        "cp(1)",
        "crz(1)",
        "cswap",
    ],
)
def test_a_fractional_power_is_the_principal_one(gate):
    width = INCLUDES["stdgates.inc"][gate.split("(")[0]].qubits
    statement = f"{gate} " + ", ".join(f"q[{place}]" for place in range(width)) + ";"
    whole = quantum_info.Operator(qiskit_circuit(f"{HEADERS[3]}qreg q[{width}]; {statement}")).reverse_qargs()
    assert matrix_of(f"pow(0.3) @ {statement}", width, 3) == close(whole.power(0.3).data)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("qubit[3] q; bit[3] c; int i = 0; while (i < 2) { x q[i]; i += 1; } c = measure q;", "[1, 1, 0]"),
        ('bit[4] c = "0011"; c = rotl(c, 1);', "[0, 1, 1, 0]"),
        ('bit[4] c = "0011"; c = rotr(c, 5);', "[1, 0, 0, 1]"),
        ("gphase(1); bit c = 1;", "1"),
        ("uint[4] u = 13; bit c = popcount(u) == 3;", "1"),
    ],
)
def test_counters_and_bit_functions(text, value):
    assert program(text).run().value == value


def test_an_endless_loop_that_measures_has_no_circuit():
    with pytest.raises(qlambda.QLambdaError, match="never ends"):
        program_text = HEADERS[3] + "qubit q; bit c; while (true) { h q; c = measure q; }"
        qlambda.loads(program_text, language="qasm").term().count()
