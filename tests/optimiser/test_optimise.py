"""What `optimise` saves, what it refuses, and that it writes nothing unproved."""

import re
from pathlib import Path

import pytest
from attrs import evolve

import qlambda
from qlambda.circuits.circuit import If, Measure, Reset, rewritten
from qlambda.optimiser import driver, validation
from qlambda.optimiser.passes import dead_qubits, expansions, segments
from qlambda.proofs.kernel.findings import Inconclusive
from qlambda.quantum.gates import FIXED
from qlambda.symbolic.bits import fresh_bit
from tests.optimiser.reference import file_of
from tests.support import ROOT, cli, refusal, term

FEYNMAN = ROOT.parent / "shared" / "feynman"
LOOP = "let rec f q = if meas (H (new 0)) then f (T (H (H (T q)))) else q in f"
COMPARISON = "\\<xs, ys, t>. oracle (\\<a, b>. lt (to_int a) (to_int b)) <<xs, ys>, (t : qbit)>"


def optimised(text, length=None, **options):
    """The result for a term, once both of its formats have been read back and found equivalent to the term."""
    subject = term(text).with_length(length)
    for name, language in (("qlam", "qlam"), ("openqasm", "qasm")):
        result = subject.optimise(format=name, **options)
        assert result.proved and not result.notes
        assert subject.equiv(qlambda.loads(getattr(result, name), language=language).term()), result.text
    return result


@pytest.mark.parametrize(
    ("text", "t_count", "rotations", "two_qubit"),
    [
        ("\\q. T (teleport (T q))", 0, 0, 3),
        ("\\q. T (when coin X (T q))", 0, 0, 0),
        ("\\q. Rz 0.4 (when coin X (Rz 0.3 q))", 0, 1, 0),
        ("\\q. T (when coin (Rz 0.3) (Tdg q))", 0, 1, 0),
        ("\\q. let b = coin in when b T (when b T q)", 0, 0, 0),
        ("\\q. Rx 0.2 (H (Rz 0.3 (H q)))", 0, 1, 0),
        ("\\a b q. Rz a (X (Rz b (X (Rz (-a) q))))", 0, 1, 0),
        ("\\t <a, b>. CP t (CZ (CP (-t) <a, b>))", 0, 0, 1),
        ("\\q. P (pi / 8) (P (pi / 8) q)", 0, 2, 0),
        ("iterate 4 (P (pi / 8))", 0, 0, 0),
        ("\\q. meas (T q)", 0, 0, 0),
        ("T (new 1)", 0, 0, 0),
        ("\\<a, b>. let <a, b> = CNOT <T a, b> in let _ = T (H (T b)) in Tdg a", 0, 0, 1),
        ("\\<a, b, c>. let _ = CNOT <T b, H c> in a", 0, 0, 0),
        ("\\q. T (I (T q))", 0, 0, 0),
        ("compose CCNOT CCNOT", 0, 0, 0),
        ("\\<a, b>. let <a, b> = SWAP <a, b> in <b, a>", 0, 0, 0),
        ("with_ancilla (\\<z, q>. let <q, z> = CNOT <T q, z> in let <q, z> = CNOT <q, Tdg z> in <z, q>)", 0, 0, 0),
    ],
)
def test_savings(text, t_count, rotations, two_qubit):
    after = optimised(text).after
    assert (after.t_count, after.rotations, after.two_qubit) == (t_count, rotations, two_qubit)


def test_inside_a_loop():
    text = optimised(LOOP).text
    assert "while" in text and not re.search(r"\bt q", text)


def test_a_loop_that_the_prover_cannot_solve():
    text = "\\t. let rec f qs = if meas (H (new 0)) then f (map (compose (Rz t) (Rz t)) qs) else qs in f"
    result = term(text).optimise(length=9)
    assert not result.notes and result.text.count("rz(2.0*t0)") == result.text.count("rz") == 9


def test_work_on_a_discarded_qubit_leaves_a_loop():
    text = "let rec f <a, b> = if meas (H (new 0)) then f <S a, Ry 1 b> else a in f"
    assert "ry" not in optimised(text).text


def test_work_outside_the_light_cone_of_the_outputs_is_removed_from_a_wide_circuit():
    """After the last layer, only q[0] and q[1] count. Each layer before it adds one qubit to the cone."""
    layers = [
        [
            f"ry({0.1 + i + depth}) q[{i}]; ry({0.2 + i}) q[{i + 1}]; cx q[{i}], q[{i + 1}];"
            for i in range(depth % 2, 15, 2)
        ]
        for depth in range(7)
    ]
    text = file_of(16, ["reset q[0]; x q[0]; reset q[0];", *(line for layer in layers for line in layer)])
    result = qlambda.loads(text, language="qasm", outputs="q[0]").term().optimise()
    assert not result.notes and result.after.two_qubit == sum(len(range(d % 2, 7 - d, 2)) for d in range(7))


@pytest.mark.parametrize("gate", ["H", "\\q. H (T q)"])
def test_a_wrong_claim_that_a_phase_does_not_matter_is_caught(monkeypatch, gate):
    is_needed = dead_qubits._is_gate_needed

    def forgetting_coherence(gate, needs):
        result = is_needed(gate, needs)
        needs.update(dict.fromkeys(needs, False))
        return result

    monkeypatch.setattr(dead_qubits, "_is_gate_needed", forgetting_coherence)
    assert refusal(term(f"\\q. meas (({gate}) (S (H q)))").optimise).code == "internal"


def test_an_oracle_takes_four_t_gates_an_and():
    assert optimised(COMPARISON, 5, measure=True).after.t_count <= 4 * 5
    assert optimised("CCNOT", measure=True).after.t_count == 4
    assert optimised("ctrl (ctrl CCNOT)", measure=True).after.t_count <= 4 * 3
    assert optimised(COMPARISON, 3).after.measurements == 0


def test_gidney_adder():
    assert term("gidney_add").count(expand=True, length=6).t_count == 4 * 5


def test_todd_finds_that_all_fifteen_parities_of_four_qubits_cancel():
    lines = []
    for parity in range(1, 16):
        *others, last = (f"q[{wire}]" for wire in range(4) if parity >> wire & 1)
        ladder = [f"cx {other}, {last};" for other in others]
        lines += [*ladder, f"t {last};", *ladder]
    subject = qlambda.loads(file_of(4, lines), language="qasm").term()
    assert [subject.optimise(level=level).after.t_count for level in (1, 2)] == [15, 0]


@pytest.mark.skipif(not FEYNMAN.is_dir(), reason="needs the Feynman benchmarks")
@pytest.mark.parametrize(("name", "t_count"), [("grover_5", 166), ("mod5_4", 8), ("vbe_adder_3", 24)])
def test_published_t_counts(name, t_count):
    result = qlambda.load(FEYNMAN / f"{name}.qasm").term().optimise()
    assert (result.after.t_count, result.notes) == (t_count, ())


# Nothing unproved is written


def dropping_every_t(circuit, cuts):
    body = rewritten(circuit.body, lambda each: [] if getattr(each, "gate", None) == FIXED["T"] else [each])
    return evolve(circuit, body=body)


@pytest.mark.parametrize("text", ["\\q. H (T q)", "\\q. when coin T q", LOOP.replace("H (H", "H (S")])
def test_a_broken_pass_is_caught(monkeypatch, text):
    monkeypatch.setitem(driver.PASSES, "rotation merging", dropping_every_t)
    failure = refusal(term(text).optimise)
    assert failure.code == "internal" and "rotation merging" in failure.message


@pytest.mark.parametrize("text", ["\\q. meas (H q)", f"\\q r. if meas q then X (({LOOP}) r) else r"])
def test_a_pass_that_drops_a_needed_measurement_is_caught(monkeypatch, text):
    def dropping_measurements(circuit):
        return evolve(circuit, body=[each for each in circuit.body if not isinstance(each, Measure)])

    monkeypatch.setattr(driver, "without_dead_qubits", dropping_measurements)
    failure = refusal(term(text).optimise)
    assert failure.code == "internal" and "removed a measurement" in failure.message


def test_a_pass_that_reads_a_bit_before_it_is_measured_is_caught(monkeypatch):
    def measuring_last(circuit):
        return evolve(circuit, body=sorted(circuit.body[1:], key=lambda each: isinstance(each, Measure)))

    monkeypatch.setattr(driver, "without_dead_qubits", measuring_last)
    failure = refusal(term("\\q r. when (meas (Z q)) X r").optimise)
    assert failure.code == "internal" and "past a use" in failure.message


def test_broken_lowerings_are_caught(monkeypatch):
    monkeypatch.setattr(expansions, "uncomputed_and", lambda *wires: [])
    assert refusal(term("CCNOT").optimise, measure=True).code == "internal"
    monkeypatch.setattr(driver, "standard_gates", lambda gate: [gate._replace(gate=FIXED["SX"])])
    assert refusal(term("SXdg").optimise).code == "internal"


COUNTING = "let rec f b q = if meas (H (new 0)) then f (xor b (meas (H (new 0)))) (when b H q) else <b, q> in f 0"
FAULTS = {
    "H becomes X": lambda each: [each._replace(gate=FIXED["X"]) if getattr(each, "gate", 0) == FIXED["H"] else each],
    "no resets": lambda each: [] if isinstance(each, Reset) else [each],
    "arms exchanged": lambda each: [If(each.bit, each.otherwise, each.then) if isinstance(each, If) else each],
    "bits not stored": lambda each: [Measure(each.wire, fresh_bit()) if isinstance(each, Measure) else each],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("text", ["compose teleport teleport", COUNTING])
def test_a_broken_lowering_to_hardware_is_caught(monkeypatch, text, fault):
    for_hardware = driver.for_hardware

    def broken(circuit):
        return evolve(lowered := for_hardware(circuit), body=rewritten(lowered.body, FAULTS[fault]))

    assert term(text).optimise().proved
    monkeypatch.setattr(driver, "for_hardware", broken)
    assert refusal(term(text).optimise).code == "internal"


def test_a_wrong_bridge_proves_nothing(monkeypatch):
    monkeypatch.setattr(segments, "STATEMENTS_BETWEEN_CUTS", 1)
    monkeypatch.setattr("qlambda.optimiser.passes.cancellation.cuts_crossed", lambda start, end: ())
    assert refusal(term("compose H H").optimise).code == "internal"


def test_a_step_that_is_late_is_left_out():
    report = cli("optimise", "-e", "compose T T", "--timeout", "1e-9", "--json").json
    assert report["proved"] and report["after"]["t_count"] == 2 and report["openqasm"].count("t q[0]") == 2
    assert report["notes"] and all("left out" in note for note in report["notes"])
    assert {warning["code"] for warning in report["warnings"]} == {"step-left-out"}


def test_nothing_is_written_if_the_lowering_is_not_proved(monkeypatch, tmp_path):
    monkeypatch.setattr(validation, "compare_circuits", lambda *arguments: Inconclusive("it is stuck"))
    assert cli("optimise", "-e", "oracle not", "-o", tmp_path / "out.qasm").status != 0
    assert not (tmp_path / "out.qasm").exists()


# The command


def test_json_has_the_keys_of_an_expanded_count():
    report = cli("optimize", "-e", "compose T T", "--json").json
    assert report["before"] == cli("count", "--expand", "-e", "compose T T", "--json").json
    assert report["after"]["gates"] == {"S": 1} and report["proved"] is True


def test_the_ending_of_the_output_chooses_the_language(tmp_path):
    for name, flags, start in (
        ("a.qlam", [], "def"),
        ("a.qasm", [], "OPENQASM"),
        ("a.txt", ["--format", "qlam"], "def"),
    ):
        assert cli("optimise", "-e", "compose T T", "-o", tmp_path / name, *flags).status == 0
        assert Path(tmp_path / name).read_text().startswith(start)


def test_a_file_is_a_circuit_on_all_inputs(tmp_path):
    source, output = tmp_path / "in.qasm", tmp_path / "out.qasm"
    source.write_text(file_of(2, ["t q[0];", "h q[0];", "t q[1];", "c = measure q[0];"], "bit c;\n"))
    assert cli("optimise", source, "-o", output, "--json").json["after"]["t_count"] == 2
    assert cli("equiv", source, output, "--as-circuits").status == 0
    assert cli("optimise", source, "--inputs", "none", "-o", output, "--json").json["after"]["t_count"] == 0
    assert cli("equiv", source, output).status == 0


def test_repl():
    out = cli(stdin=":optimise --level 2 --format qlam compose T T\n:optimize --measure CCNOT").out
    assert "S q0" in out and re.search(r"t_count +7 +4", out)


@pytest.mark.parametrize("options", [{"level": 3}, {"level": "2"}, {"format": "svg"}, {"timeout": 0}])
def test_bad_options(options):
    assert refusal(term("H").optimise, **options).code == "usage"
