"""Gate sequences, against the chain of `let` that each stands for, and against Qiskit."""

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import qasm2, quantum_info

import qlambda
from qlambda.base.limits import Limits
from qlambda.evaluator.compiler import machine_for
from qlambda.evaluator.machine import Stop
from qlambda.frontends.qasm import sequences
from qlambda.frontends.qasm.gates import BRAKET, INCLUDES, QISKIT
from qlambda.modules.circuit_files import as_terms, file_behind
from tests.support import cli, close, randoms, refusal

HEADER = 'OPENQASM 3; include "stdgates.inc";\n'
LONG = "".join(f"sx q[0];\nrz(0.{n}) q[1];\ncx q[0], q[1];\n" for n in range(1, 9))


def load(text, **options):
    subject = qlambda.loads(text, **options).term()
    assert file_behind(subject._definition).has_sequences
    return subject


def random_gates(random, table, count, width=5):
    lines = []
    for name in random.choices(sorted(table), k=count):
        _, parameters, qubits = table[name]
        angles = [random.choice(["1", "-pi/2", "0.25", str(random.uniform(-4, 4))]) for _ in range(parameters)]
        operands = ", ".join(f"q[{wire}]" for wire in random.sample(range(width), qubits))
        lines.append(f"{name}({', '.join(angles)}) {operands};" if angles else f"{name} {operands};")
    return "\n".join(lines) + "\n"


def operations(definition, outcome):
    """All that the evaluator asks for, when every measurement has one outcome."""
    machine = machine_for(definition, Limits())
    while machine.advance() is Stop.MEASURING:
        machine.operations.append(machine.asked)
        machine.answer([outcome] * len(machine.asked))
    return machine.operations, machine.value


@settings(max_examples=40)
@given(randoms)
def test_a_sequence_lists_the_operations_of_its_chain(random):
    # `SX` is the file's own gate, and not the built-in one of that name.
    own = {"SX": ("", 0, 2), "turn": ("", 1, 1), "fixed": ("", 1, 1), "nested": ("", 0, 2)}
    table = INCLUDES["stdgates.inc"] | QISKIT | BRAKET | own | {"U": ("", 3, 1), "inv @ s": ("", 0, 1)}
    parts = [random_gates(random, table, random.randint(1, 12)) for _ in range(5)]
    text = f"""{HEADER}gate SX a, b {{ h b; ecr b, a; }} gate turn(t) a {{ ry(t / 2) a; }} gate fixed(t) a {{ t a; }}
        gate nested a, b {{ SX b, a; gphase(1); }} qubit[5] q; bit[2] c; h q;
        {parts[0]} barrier q; {parts[1]} c[0] = measure q[1];
        if (c[0]) {{ {parts[2]} }} else {{ {parts[3]} }}
        for int i in [0:1] {{ {parts[4]} }} c[1] = measure q[0];"""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sequences, "_FEWEST_GATES", 1)
        patch.setattr(sequences, "_GATES_FOR_EACH_QUBIT", 0)
        patch.setattr(sequences, "_MOST_GATES", 7)
        main = load(text, outputs="all")._definition
    for outcome in (0, 1):
        assert operations(main, outcome) == operations(as_terms(main), outcome)


@settings(max_examples=10)
@given(randoms)
def test_the_state_is_qiskits(random):
    table = {name: gate for name, gate in INCLUDES["qelib1.inc"].items() if name != "u0"}
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[5]; h q; {random_gates(random, table, 60)}'
    expected = quantum_info.Statevector(qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))
    assert abs(np.vdot(expected.reverse_qargs().data, load(text).run().state)) == close(1)


@pytest.fixture
def importer(tmp_path):
    """A module in which `long` is a file with a sequence, and `chain` is its translation."""
    interface = "// qlambda takes: q[0], q[1]\n// qlambda returns: q[0], q[1]\n"
    text = f"{HEADER}{interface}gate own a, b {{ cz a, b; }} qubit[2] q;\n{LONG}own q[0], q[1];"
    (tmp_path / "long.qasm").write_text(text)
    (tmp_path / "plain.qlam").write_text(qlambda.load(tmp_path / "long.qasm").translate())
    (tmp_path / "both.qlam").write_text("import plain def chain = main import long")
    return qlambda.load(tmp_path / "both.qlam")


def test_a_sequence_runs_on_other_wires_and_under_combinators(importer):
    use = "(\\f <c, a, b>. let <b, a> = f <b, a> in ctrl (adj f) <c, f <a, b>>)"
    assert importer.term(f"{use} long").equiv(f"{use} chain", method="matrix")
    assert not importer.term(f"{use} long").equiv(f"{use} CNOT", method="matrix")


def test_a_gate_inside_a_sequence_can_be_a_box(importer):
    assert "own" in importer.term("\\x. long x").draw(box="own")


def test_an_error_inside_a_sequence_has_its_place(tmp_path):
    text = f"{HEADER}// qlambda takes: q\n// qlambda returns: q\nqubit q;\n" + "h q;\n" * 20 + "t q;"
    (tmp_path / "long.qasm").write_text(text)
    (tmp_path / "memory.qlam").write_text("import long def main b = meas (long (new b))")
    assert refusal(qlambda.load(tmp_path / "memory.qlam").term().decode).span.text == "t q"


def shape(derivation):
    return derivation.rule, [shape(premise) for premise in derivation.premises]


def test_people_see_each_gate():
    module = qlambda.loads(f"{HEADER}qubit[2] q; {LONG}")
    assert file_behind(module.term()._definition).has_sequences
    written = qlambda.loads(module.translate()).term()
    assert module.translate().count("CNOT") == 8
    assert [step.rule for step in module.term().steps()] == [step.rule for step in written.steps()]
    assert shape(module.term().derivation()) == shape(written.derivation())


def test_a_function_of_some_of_its_inputs_can_be_printed():
    text = f"{HEADER}input angle a; input angle b; qubit[2] q; rx(a) q[0]; rx(b) q[1]; {LONG}"
    assert "sequence" not in qlambda.loads(text).term("main 0.5").run().value


def test_each_gate_of_a_sequence_is_a_step(tmp_path):
    (path := tmp_path / "long.qasm").write_text(f"{HEADER}qubit[2] q; bit b; {LONG * 50} b = measure q[0];")
    assert "step-limit" in cli("run", "--max-steps", "1000", str(path)).err
    assert cli("run", "--max-steps", "3000", str(path)).status == 0


def test_an_overflow_in_a_standard_gate_has_its_place():
    subject = load(f"{HEADER}qubit[2] q; {LONG} U(1e308, 1e308, 1e308) q[0]; {LONG}")
    assert refusal(subject.run).span.text.startswith("U(1e308")


def test_an_idle_hardware_qubit_keeps_its_name_in_a_second_view(tmp_path):
    (path := tmp_path / "idle.qasm").write_text(HEADER + "h $1;\n" * 20)
    assert "let q0 = new 0" in cli("translate", str(path)).out


def test_a_file_with_a_sequence_can_be_drawn_as_a_box(tmp_path):
    (tmp_path / "mixer.qasm").write_text(HEADER + "qubit[2] q;\n" + LONG)
    (tmp_path / "a.qlam").write_text("import mixer\ndef main = map T mixer")
    drawing = qlambda.load(tmp_path / "a.qlam").term().draw(box="mixer")
    assert "mixer" in drawing and "[T]" in drawing and "●" not in drawing
