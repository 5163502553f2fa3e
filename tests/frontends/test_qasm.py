"""OpenQASM files as programs."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import qasm2, qasm3, quantum_info, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit_aer import AerSimulator

import qlambda
from qlambda.frontends.qasm.gates import BRAKET, INCLUDES, QISKIT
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
        ("bit b = measure q[0]; h q[0 : int(b)];", "unsupported"),
        ("array[int, 2] a;", "unsupported"),
        ("def f(qubit a) { nosuchgate a; }", "unknown-name"),
        ("def f(qubit[2] a, int i) { x a[i]; cx a[0], a[0]; }", "repeated-qubit"),
        ("def f() { x q; }", "unknown-name"),
        ("def f(int n) -> int { return; }", "type-mismatch"),
        ("bit c; if (c) nosuchgate q;", "unknown-name"),
        ("bit c; if (c) x q[2];", "type-mismatch"),
        ("for int i in [1:0] { y z; }", "unknown-name"),
        ("switch (1) { case 1 { } case 2, 1 { } }", "duplicate-name"),
        ("const int n = 1; n = 2;", "type-mismatch"),
        ("duration d = 1ns; rx(d) q;", "type-mismatch"),
        ("delay[2] q;", "type-mismatch"),
        ('angle[3] a = "01";', "type-mismatch"),
        ("gate g a { x $0; }", "unknown-name"),
        ('include "nowhere.inc";', "missing-module"),
        ("h q[0]", "syntax"),
        ("qubit[10 ** 9] big;", "unsupported"),
        ("h q[0] h q[1];", "syntax"),
        ("break;", "syntax"),
    ],
)
def test_an_error_is_at_its_line(text, code):
    diagnostic = refusal(qlambda.loads, f"{HEADERS[3]}qubit[2] q;\n{text}\nx q;", language="qasm")
    assert (diagnostic.code, diagnostic.line) == (code, 3)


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


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("array[int, 2] a;", "array"),
        ("def f(readonly array[int, 2] a) { }", "array"),
        ("complex[float] z;", "complex"),
        ("float f = 2im;", "complex"),
        ("extern f(int) -> int;", "extern"),
        ("cal { x }", "cal"),
        ("defcal x $0 { }", "defcal"),
        ('defcalgrammar "openpulse";', "defcalgrammar"),
        ("def f() { f(); }", "recursive"),
        ("opaque o a; o q;", "opaque"),
        ("stretch s; rx(s / 1ns) q;", "stretch"),
        ("rx(1dt / 1ns) q;", "dt"),
        ("bit b = measure q; bit[int(b)] c;", "size"),
        ("#pragma braket noise bit_flip(0.1) q", "noise"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q", "unitary"),
        ("postselectz(0, q);", "postselectz"),
    ],
)
def test_what_is_unsupported_is_named_in_the_error_and_in_the_manual(text, name):
    diagnostic = refusal(qlambda.loads, f"{HEADERS[3]}qubit q;\n{text}")
    manual = (ROOT / "docs" / "openqasm.md").read_text("utf-8").partition("## Not supported")[2]
    assert (diagnostic.code, diagnostic.line) == ("unsupported", 3)
    assert name in diagnostic.message and name in manual


def call_of(name, parameters, width):
    angles = "(" + ", ".join(map(str, ANGLES[:parameters])) + ")" if parameters else ""
    return f"{name}{angles} " + ", ".join(f"q[{place}]" for place in range(width)) + ";"


ANGLES = (2, 0.7, 1.9, 0.4)


@pytest.mark.parametrize("name", sorted(QISKIT.keys() - INCLUDES["qelib1.inc"].keys()))
def test_the_gates_that_cirq_and_the_qdk_assume_are_qiskits(name):
    _, parameters, width = QISKIT[name]
    gate = get_standard_gate_name_mapping()[name].base_class(*ANGLES[:parameters])
    assert matrix_of(call_of(name, parameters, width), width, 3) == close(
        quantum_info.Operator(gate).reverse_qargs().data
    )


def brakets_matrices():
    """As the API reference of Amazon Braket gives them."""
    (a, b, c, _), turn = ANGLES, lambda angle: np.exp(1j * angle)
    cos, sin, half = np.cos(a / 2), np.sin(a / 2), 0.5**0.5
    x, y, z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
    v = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
    crossed = np.fliplr(np.diag([turn(-a - b), turn(b - a), turn(a - b), turn(a + b)]))
    return {
        **{name: cos * np.eye(4) - 1j * sin * np.kron(p, p) for name, p in (("xx", x), ("yy", y), ("zz", z))},
        **{f"cphaseshift{bits}": np.diag(turn(a * np.eye(4)[int(bits or "11", 2)])) for bits in ("", "00", "01", "10")},
        "i": np.eye(2),
        "si": np.diag([1, -1j]),
        "ti": np.diag([1, turn(-np.pi / 4)]),
        "v": v,
        "vi": v.conj(),
        "cv": controlled(v),
        "cnot": controlled(x),
        "ccnot": controlled(controlled(x)),
        "phaseshift": np.diag([1, turn(a)]),
        "prx": np.array([[cos, -1j * turn(-b) * sin], [-1j * turn(b) * sin, cos]]),
        "gpi": np.array([[0, turn(-a)], [turn(a), 0]]),
        "gpi2": half * np.array([[1, -1j * turn(-a)], [-1j * turn(a), 1]]),
        "ms": np.cos(c / 2) * np.eye(4) - 1j * np.sin(c / 2) * crossed,
        "xy": np.array([[1, 0, 0, 0], [0, cos, 1j * sin, 0], [0, 1j * sin, cos, 0], [0, 0, 0, 1]]),
        "pswap": np.array([[1, 0, 0, 0], [0, 0, turn(a), 0], [0, turn(a), 0, 0], [0, 0, 0, 1]]),
    }


@pytest.mark.parametrize("name", sorted(BRAKET.keys() - QISKIT.keys()))
def test_brakets_gates(name):
    _, parameters, width = BRAKET[name]
    assert matrix_of(call_of(name, parameters, width), width, 3) == close(brakets_matrices()[name])


@pytest.mark.parametrize(
    ("modifiers", "expected"),
    [
        ("pow(0.5) @ inv @", lambda u: u.adjoint().power(0.5)),
        ("inv @ pow(0.5) @", lambda u: u.power(0.5).adjoint()),
        ("pow(0.3) @ pow(5) @", lambda u: u.power(5).power(0.3)),
        ("pow(-1.5) @ pow(1/3) @", lambda u: u.power(1 / 3).power(-1.5)),
        ("pow(4096) @", lambda u: u.power(4096)),
    ],
)
def test_a_chain_of_modifiers_on_a_defined_gate(modifiers, expected):
    definition = "gate g(t) a, b { ry(t) a; cx a, b; rz(0.4) b; rx(1) a; }"
    plain = quantum_info.Operator(qasm3.loads(f"{HEADERS[3]}qubit[2] q; {definition} g(0.7) q[0], q[1];"))
    found = matrix_of(f"{definition} {modifiers} g(0.7) q[0], q[1];", 2, 3)
    assert np.abs(found - expected(plain.reverse_qargs()).data).max() < 1e-10


@pytest.mark.parametrize(
    ("function", "value"),
    [
        *((name, getattr(math, name)(0.3)) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")),
        *((f"arc{name}", getattr(math, f"a{name}")(0.3)) for name in ("sin", "cos", "tan")),
        ("ln", math.log(0.3)),
        ("ceiling", 1),
    ],
)
def test_every_function_works_on_a_gates_parameter(function, value):
    text = f"gate g(t) a {{ p({function}(t) + mod(t, 0.25) + pow(t, 2)) a; }} g(0.3) q;"
    assert matrix_of(text, 1, 3) == close(np.diag([1, np.exp(1j * (value + 0.05 + 0.09))]))


COIN = "qubit k; h k; bit m = measure k; "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("const int n = 4; def f(uint[n] v) -> int { return v; } output int r; for int n in [1:1] r = f(6);", {"6": 1}),
        (
            "def coin(qubit a) -> int { reset a; h a; bit m = measure a; return int(m); } qubit t; output int r; "
            "switch (coin(t)) { case 0 { r = 1; } case 1 { r = 2; } default { r = 3; } }",
            {"1": 0.5, "2": 0.5},
        ),
        ("angle[2] a; qubit t; x t; measure t -> a[0]; a <<= 1; qubit q; rx(a) q; bit r = measure q;", {"1": 1}),
        ('const bit[3] k = "100"; int n; for bit b in k n = 2 * n + b; output int r; r = n + k[2];', {"2": 1}),
        (COIN + "if (m) end; bit[2] late = 3;", {"<1, [0, 0]>": 0.5, "<0, [1, 1]>": 0.5}),
        (
            COIN + "def stop(bit b) -> int { if (b) end; return 5; } output int n; n = 1 + stop(m);",
            {"0": 0.5, "6": 0.5},
        ),
        (COIN + "output int n; while (true) { n += 1; if (n == 2 + m) end; }", {"2": 0.5, "3": 0.5}),
        (COIN + "qubit[3] q; x q[1 + m]; output bit[3] c; c = measure q;", {"[0, 1, 0]": 0.5, "[0, 0, 1]": 0.5}),
        (COIN + "qubit q; x q; output bit[2] c; c[-1 - m] = measure q;", {"[0, 1]": 0.5, "[1, 0]": 0.5}),
        (
            COIN + "qubit[3] q; int i = m; let pair = q[i : i + 1]; i = 0; x pair[0]; cx pair[0], pair[1]; "
            "output bit[3] c; c = measure q;",
            {"[1, 1, 0]": 0.5, "[0, 1, 1]": 0.5},
        ),
        (
            COIN + "qubit q; h q; pow(2 + 2 * m) @ t q; pow(0.5 * m - 0.5) @ z q; h q; bit r = measure q;",
            {"<0, 0>": 0.5, "<1, 1>": 0.5},
        ),
        (
            COIN + "def f(qubit a) -> bool { x a; return true; } qubit q; bool b = m && f(q); bit r = measure q;",
            {"<0, 0>": 0.5, "<1, 1>": 0.5},
        ),
        (COIN + "int n = m; output int r; if (n != 0 && 6 / n > 1) r = 1;", {"0": 0.5, "1": 0.5}),
        ("qubit q; x q; int n = 0; bool seen = measure q; if (seen) n = 3;", {"<3, 1>": 1}),
        (
            "output angle[2] a; output float f; output bool b; a = pi; f = 1.5; b = 2;",
            {"<3.141592653589793, 1.5, 1>": 1},
        ),
        ("qubit q; qubit[0] none; bit[0] c; h none; c = measure none; bit r = measure q;", {"<[], 0>": 1}),
        (
            "qubit[3] q; const uint n = 1; for int i in [2:-n:1] rx((n - 2 * n) * pi) q[-i]; bit[3] c = measure q;",
            {"[0, 1, 1]": 1},
        ),
        ("float t = -0.5; output float f; f = abs(t) + sign(t);", {"-0.5": 1}),
        ("def flip() { x $2; } flip(); bit r = measure $2;", {"1": 1}),
        (
            "qubit q; duration d = 2 * 10ns; stretch g; delay[d + g] q; box[1us] { x[20dt] q; nop q; } "
            "delay[durationof({ x q; })]; rx(pi * (d / 0.02us)) q; bit r = measure q;",
            {"0": 1},
        ),
        ('include "qdk.inc"; qubit q; x q; output int n; n = mresetz_checked(q); n += mresetz_checked(q);', {"1": 1}),
        ("qubit[2] q; for int i in [0:299999] x q[i % 2]; x q[0]; bit c = measure q[0];", None),
        ("pragma anything at all; (\n@note 'x\nqubit q; bit r = measure q;", {"0": 1}),
    ],
)
def test_ordinary_programs(text, expected):
    if expected is None:  # It is too long to unroll, and to run in a test.
        assert len(qlambda.loads(HEADERS[3] + text).translate()) < 2000
    else:
        assert dict(program(text).distribution()) == close(expected)


@pytest.mark.parametrize("text", ["x q[2 + m];", "cx q[0], q[m];"])
def test_a_bad_index_is_an_error_of_the_runs_that_have_it(text):
    subject = qlambda.loads(
        f"{HEADERS[3]}{COIN}qubit[3] q; x q[0]; m = measure q[0]; h k; m = measure k; {text}"
    ).term()
    assert refusal(subject.distribution).code == "error-called"


def test_a_wide_register_is_tested_at_a_cost_that_does_not_grow_with_each_test():
    def size(width):
        rounds = "".join(f"x q; measure q -> c[{i}]; if (c == {i}) x q;" for i in range(width))
        return len(qlambda.loads(f"{HEADERS[2]}qreg q[1]; creg c[{width}]; {rounds}").translate())

    assert size(256) < 3 * size(128)
    tests = "".join(f"if (c == {2**15 + n}) x q[{n}];" for n in range(3))
    text = f"qreg q[3]; creg c[20000]; creg d[3]; x q[0]; measure q[0] -> c[15]; measure q[0] -> c[1]; {tests}"
    module = qlambda.loads(f"{HEADERS[2]}{text} measure q -> d;\n// qlambda returns: d")
    assert module.term().run().value == "[1, 0, 1]"


def test_includes(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "outer.inc").write_text('include "inner.inc"; gate twice a { flip a; flip a; }')
    (tmp_path / "lib" / "inner.inc").write_text("gate flip a { sx a; }")
    (path := tmp_path / "a.qasm").write_text(
        HEADERS[3] + 'include "lib/outer.inc"; qubit q; twice q; bit r = measure q;'
    )
    assert cli("run", path, "--shots", 40, "--jobs", 2, "--json").json["counts"] == {"1": 40}
    (tmp_path / "lib" / "inner.inc").write_text('\ninclude "outer.inc";')
    found = refusal(qlambda.load, path)
    assert (found.code, found.file, found.line) == ("import-cycle", str(tmp_path / "lib" / "inner.inc"), 2)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("for int k in [1:3]\nrx(k / 2) q;", [4]),
        ("for int k in [1:30]\nrx(k / 2) q;", [4]),
        ("angle a = 1 / 2;", [3]),
        ("rx(4 / 2) q; rx(pi / 2) q; rx(1 / 2.0) q; rx(int(7 / 2)) q; int n = 7 / 2; rx(cos(1 / 2)) q;", []),
    ],
)
def test_a_warning_where_an_angle_drops_a_remainder(text, lines, tmp_path):
    (path := tmp_path / "a.qasm").write_text(f"{HEADERS[3]}qubit q;\n{text}")
    result = cli("run", path, "--json")
    assert result.status == 0 and result.err.count("warning[integer-division]") == len(lines)
    assert [each["line"] for each in result.json.get("warnings", [])] == lines


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("bit[2] c = 3; if (c + 1 == 0) x q;", ["register-arithmetic"]),
        ("bit[2] c = 3; if (uint[2](c + 1) == 0) x q; int n = c + 1;", []),
        ("def f(int a) -> int { if (a > 0) return 1; }", ["missing-return"]),
        ("def f(int a) -> int { if (a > 0) return 1; else { return 2; } }", []),
    ],
)
def test_other_warnings(text, codes):
    assert [each.code for each in qlambda.loads(f"{HEADERS[3]}qubit q; {text}").warnings] == codes
