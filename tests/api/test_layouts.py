"""Comparing a circuit with its routed form. Qiskit's transpiler and its matrices say what is right."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import qlambda
from qlambda.proofs.search import portfolio
from tests.support import ROOT, cli, close, refusal, term

COMPILED = ROOT.parent / "shared" / "compiled"
BELL = "h q[0]; cx q[0],q[1]; t q[1];"
ROUTED = "h q[3]; cx q[1],q[2]; cx q[2],q[1]; cx q[1],q[2]; cx q[3],q[2]; t q[2];"
"""`BELL` with the layout 3,1 and the final layout 3,2."""


def text(width, body):
    return f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{width}]; {body}'


def circuit(width, body, **options):
    return qlambda.loads(text(width, body), **options).term()


@pytest.fixture
def equiv(tmp_path):
    def run(first, second, *flags):
        (tmp_path / "a.qasm").write_text(first)
        (tmp_path / "b.qasm").write_text(second)
        return cli("equiv", tmp_path / "a.qasm", tmp_path / "b.qasm", *flags)

    return run


def routed(original, seed, width):
    line = CouplingMap.from_line(width)
    return transpile(
        original,
        coupling_map=line,
        basis_gates=["rz", "sx", "cx"],
        optimization_level=seed % 4,
        seed_transpiler=seed,
        qubits_initially_zero=False,
    )


@pytest.mark.parametrize("method", ["matrix", "symbolic"])
def test_the_flags_say_where_each_qubit_starts_and_ends(equiv, method):
    def status(*flags):
        return equiv(text(2, BELL), text(4, ROUTED), "--method", method, *flags).status

    assert status("--layout", "3,1", "--final-layout", "3,2") == 0
    assert status("--layout", "[3, 1]", "--final-layout", "[3, 2]", "--as-circuits") == 0
    assert status("--layout", "1,3", "--final-layout", "3,2") == 1
    assert status("--layout", "1,3", "--final-layout", "3,2", "--inputs", "none") == 0
    assert status("--layout", "3,1") == 1


def test_an_ancilla_may_end_in_any_state_that_says_nothing_of_the_input():
    first = circuit(1, "h q[0];")
    assert first.equiv(circuit(3, "h q[1]; h q[0]; cx q[0],q[2];"), layout=[1])
    assert first.equiv(circuit(3, "cx q[1],q[0]; h q[1];"), layout=[1]).equivalent is False
    assert first.equiv(circuit(2, "cx q[0],q[1]; h q[1];"), layout=[1], method="symbolic")


@pytest.mark.parametrize("method", ["matrix", "symbolic"])
def test_a_layout_implies_all_inputs_for_files_that_measure(method):
    first = circuit(2, "creg c[2]; cx q[0],q[1]; measure q -> c;")
    readout = "measure q[2] -> c[0]; measure q[0] -> c[1];"
    right, wrong = (circuit(3, f"creg c[2]; {gate} {readout}") for gate in ("cx q[2],q[0]; t q[0];", ""))
    verdict = first.equiv(right, layout=[2, 0], method=method)
    assert verdict and verdict.scope == "on the measured bits, for all inputs"
    assert "they are equivalent as circuits too" in verdict.remarks
    assert first.equiv(wrong) and first.equiv(wrong, layout=[2, 0], method=method).equivalent is False


def test_a_layout_may_name_hardware_qubits_that_the_file_leaves_idle():
    second = qlambda.loads('OPENQASM 3.0; include "stdgates.inc"; h $2;').term()
    assert circuit(2, "h q[1];").equiv(second, layout=[7, 2])
    assert term("\\<a, b>. <a, H b>").equiv(second, layout=[7, 2])
    assert second.equiv("\\<a, b>. <a, H b>", layout=[7, 2])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--layout 3,3", "more than once"),
        ("--layout 3,4", "has qubit 4"),
        ("--layout 3,1,0", "the other file has 2"),
        ("--layout 3,1 --final-layout 3", "the final layout 1"),
        ("--layout a,b", "such as 5,6,7"),
        ("--layout 3,1 --inputs q[0]", "cannot list qubits"),
    ],
)
def test_a_wrong_layout_is_a_usage_error(equiv, flags, words):
    result = equiv(text(2, BELL), text(4, ROUTED), *flags.split())
    assert result.status == 2 and words in result.err


@pytest.mark.parametrize("layout", ["0,1", 3, [0.5], [-1], []])
def test_python_refuses_what_is_no_layout(layout):
    assert refusal(circuit(1, "").equiv, circuit(1, ""), layout=layout).code == "usage"


def test_a_layout_needs_a_file():
    assert "OpenQASM" in refusal(term("H").equiv, "H", layout=[0]).message


def hinted(verdict):
    return [flags for remark in verdict.remarks for flags in re.findall(r"permutation.*`(.*)`", remark)]


def test_a_permutation_of_the_outputs_is_named():
    first = circuit(3, BELL)
    cycled = circuit(3, f"{BELL} swap q[0],q[1]; swap q[0],q[2];")
    verdict = first.equiv(cycled)
    assert verdict.equivalent is False and hinted(verdict) == ["--final-layout 1,2,0"]
    assert first.equiv(cycled, final_layout=[1, 2, 0])
    forgotten = circuit(2, BELL).equiv(circuit(4, ROUTED), layout=[3, 1])
    assert hinted(forgotten) == ["--layout 3,1 --final-layout 3,2"]


def test_a_permutation_is_named_only_if_it_is_proved():
    nearly = circuit(3, f"{BELL} swap q[0],q[1]; rz(1e-4) q[2];")
    assert not hinted(circuit(3, BELL).equiv(nearly))
    assert hinted(circuit(3, BELL).equiv(nearly, up_to=1e-3)) == ["--final-layout 1,0,2"]


def test_a_permutation_is_found_in_a_circuit_that_was_synthesised_again():
    ladder = "".join(f"cx q[{k}],q[{k + 1}];" for k in range(11))
    fan_in = "".join(f"cx q[{j}],q[{k}];" for k in range(11, 0, -1) for j in range(k))
    verdict = circuit(12, ladder).equiv(circuit(12, f"{fan_in} swap q[0],q[11];"))
    assert hinted(verdict) == ["--final-layout 11,1,2,3,4,5,6,7,8,9,10,0"]


def test_a_wide_scrambling_circuit_is_routed_and_permuted(monkeypatch):
    """Neither matrices nor path sums can say anything of it, so this is the dense miter alone."""
    monkeypatch.setattr(portfolio, "_SECONDS_IF_PERMUTED", 0.05)
    original = transpile(quantum_volume(24, 5, seed=1), basis_gates=["u", "cx"], optimization_level=0)
    compiled = routed(original, 1, 26)
    first, second = (qlambda.loads(qasm2.dumps(each)).term() for each in (original, compiled))
    initial, final = compiled.layout.initial_index_layout(True), compiled.layout.final_index_layout()
    assert first.equiv(second, layout=initial, final_layout=final)
    verdict = first.equiv(second, layout=initial)
    assert verdict.equivalent is False and hinted(verdict)[0].endswith(",".join(map(str, final)))


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.booleans())
def test_from_qiskit_reads_the_layout(seed, measures):
    original = random_circuit(4, 4, seed=seed, max_operands=3)
    mutant = original.copy()
    mutant.ry(0.3, seed % 4)
    if measures:
        original.measure_all()
        mutant.measure_all()
    first = qlambda.from_qiskit(original)
    assert first.equiv(qlambda.from_qiskit(routed(original, seed, 6)), method="symbolic")
    assert qlambda.from_qiskit(routed(original, seed + 1, 5)).equiv(qlambda.from_qiskit(routed(original, seed, 6)))
    assert qlambda.from_qiskit(routed(mutant, seed, 6)).equiv(first, method="symbolic").equivalent is False


def test_the_outputs_of_a_transpiled_circuit_are_logical():
    original = QuantumCircuit(3)
    original.cx(0, 2)
    compiled = transpile(original, coupling_map=CouplingMap.from_line(5), initial_layout=[4, 2, 0], seed_transpiler=0)
    assert qlambda.from_qiskit(compiled, outputs=[2]).equiv(qlambda.from_qiskit(original, outputs=[2]))


def test_the_global_phase_is_qiskits():
    original = transpile(random_circuit(4, 5, seed=3), basis_gates=["u", "cx"], optimization_level=0)
    shifted = transpile(original, basis_gates=["rz", "sx", "cz"], optimization_level=1)
    shifted.global_phase -= 0.7
    assert Operator(original) == Operator(shifted) * (2.718281828459045**0.7j)
    assert qlambda.from_qiskit(original).equiv(qlambda.from_qiskit(shifted), method="symbolic").phase == close(0.7)


@pytest.mark.skipif(not COMPILED.exists(), reason="the public files are not beside the checkout")
@pytest.mark.parametrize("name", ["qft18_O3", "qaoa14_H3_meas", "qv14_H1", "randomcircuit14_O1", "vqe_su216_ZXT"])
def test_public_pairs(name):
    pairs = map(json.loads, (COMPILED / "pairs.jsonl").read_text().splitlines())
    pair = next(pair for pair in pairs if pair["second"] == f"{name}.b.qasm")
    first, second = (qlambda.load(COMPILED / pair[key]).term() for key in ("first", "second"))
    assert first.equiv(second, **{key: pair.get(key) for key in ("layout", "final_layout", "up_to")})


def test_a_qubit_that_is_not_measured_is_compared_as_a_circuit_too():
    first, second = (
        circuit(2, "creg c[1]; measure q[0] -> c[0];"),
        circuit(3, "creg c[1]; x q[0]; measure q[2] -> c[0];"),
    )
    verdict = first.equiv(second, layout=[2, 0])
    assert verdict and [warning.code for warning in verdict.warnings] == ["not-as-circuits"]


def test_a_permutation_is_found_between_files_with_parameters():
    def ansatz(inputs, ending):
        gates = "ry(a) q[0]; cx q[0], q[1]; rz(b) q[1]; cx q[1], q[2]; rx(a + b) q[2];"
        return qlambda.loads(f'OPENQASM 3; include "stdgates.inc"; {inputs} qubit[3] q; {gates} {ending}').term()

    plain = ansatz("input float a; input float b;", "")
    routed = ansatz("input float b; input float a;", "cx q[0], q[2]; cx q[2], q[0]; cx q[0], q[2];")
    verdict = plain.equiv(routed)
    assert verdict.equivalent is False and "`--final-layout 2,1,0`" in " ".join(verdict.remarks)
    assert plain.equiv(routed, final_layout=[2, 1, 0])
    # This one is a permutation of the first only where a is 1, the value at which the order is guessed.
    by_chance = ansatz("input float a; input float b;", "swap q[0], q[2]; rz(a - 1) q[0];")
    assert "permutation" not in " ".join(plain.equiv(by_chance).remarks)
