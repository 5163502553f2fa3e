"""Logical error rates, against Stim's generated circuits and closed forms."""

import math
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pymatching
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

import qlambda
from tests.support import cli, refusal

LIBRARY = qlambda.loads("import codes\nimport noise")


def generated(task, distance, noise):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=noise,
        before_measure_flip_probability=noise,
        after_reset_flip_probability=noise,
    )


def rate_of(circuit, shots):
    matching = pymatching.Matching.from_detector_error_model(circuit.detector_error_model(decompose_errors=True))
    events, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    return (matching.decode_batch(events) != flips).any(axis=1).mean()


def assert_near(result, expected):
    """Within five standard deviations."""
    assert abs(result.rate - expected) <= 5 * math.sqrt(expected * (1 - expected) / result.shots)


def as_program(circuit, dual, gate):
    """One of Stim's memory circuits as a function. Its input flips the qubits that the `dual` memory observes."""
    lines, circuit = [], circuit.without_noise().flattened()
    measured = [target.value for each in dual.flattened() if each.name[0] == "M" for target in each.targets_copy()]
    logical = {measured[target.value] for target in dual[-1].targets_copy()}
    for each in circuit:
        for group in each.target_groups() if each.name in ("R", "RX", "H", "CX", "M", "MX", "MR") else ():
            q, bit = f"q{group[0].value}", "input" if group[0].value in logical else "0"
            other = f"q{group[-1].value}"
            lines.append(
                {
                    "R": f"let {q} = new {bit} in",
                    "RX": f"let {q} = H (new {bit}) in",
                    "H": f"let {q} = H {q} in",
                    "CX": f"let <{q}, {other}> = cx <{q}, {other}> in",
                    "M": f"let _ = meas {q} in",
                    "MX": f"let _ = meas (H {q}) in",
                    "MR": f"let _ = meas {q} in let {q} = new 0 in",
                }[each.name]
            )
    return qlambda.loads(f"def cx <a, b> = {gate}\ndef main (input : !bit) = {' '.join(lines)} ()").term()


@pytest.mark.parametrize(
    ("name", "task", "distance", "noise"),
    [
        ("surface_memory", "surface_code:rotated_memory_z", 3, 0.005),
        ("surface_memory", "surface_code:rotated_memory_z", 5, 0.007),
        ("repetition_memory", "repetition_code:memory", 5, 0.03),
    ],
)
def test_the_library_agrees_with_stims_circuits(name, task, distance, noise):
    theirs, term = generated(task, distance, noise), LIBRARY.term(f"{name} {distance} {distance}")
    ours, expected = term.decode(noise, 100_000, 1), rate_of(theirs, 100_000)
    assert (ours.detectors, ours.observables, ours.distance) == (theirs.num_detectors, 1, distance)
    assert ours.rate == pytest.approx(expected, rel=0.15)


def test_an_export_is_decoded_by_stim_and_pymatching_alone():
    exported = stim.Circuit(cli("export", "--format", "stim", "--noise", 0.01, "-e", "surface_memory 3 3").out)
    theirs = generated("surface_code:rotated_memory_z", 3, 0.01)
    assert rate_of(exported, 100_000) == pytest.approx(rate_of(theirs, 100_000), rel=0.1)
    noiseless = stim.Circuit(LIBRARY.term("surface_memory 3 3").export(format="stim"))
    assert noiseless == exported.without_noise()


@pytest.mark.parametrize("distance", [1, 2, 4, 7, 9])
def test_the_surface_code_has_its_distance(distance):
    result = LIBRARY.term(f"surface_memory {distance} 2").decode(0.001, 1)
    assert (result.distance, result.is_distance_exact) == (distance, True)


def test_a_distance_that_is_not_shown_is_a_bound():
    """The correlated error flips six detectors. With four single errors, it makes an undetected set of five."""
    burst = "when (chance 0.1) (\\qs. at 1 X (at 3 X (at 5 X qs)))"
    text = f"\\b. measure ({burst} (map (bit_flip 0.1) (prepare (replicate 7 b))))"
    assert "distance      at most 7" in cli("decode", "-e", text, "--shots", 1).out


def test_a_toric_code_whose_hook_errors_are_not_edges():
    toric = """import checks
    def h i j = mod i 6 * 6 + mod j 6
    def v i j = 36 + h i j
    def each f = concat (map (\\i. map (f i) (range 6)) (range 6))
    def round data =
      let <_, data> = syndrome (each (\\i j. [h i j, h (i + 1) j, v i j, v i (j + 1)])) data in
      let <_, data> = syndrome (each (\\i j. [h i j, h i (j - 1), v i j, v (i - 1) j])) (map H data) in
      map H data
    def main a b =
      let bits = append (each (\\_ j. and a (j == 0))) (each (\\i _. and b (i == 0))) in
      measure (iterate 2 round (prepare bits))"""
    result = qlambda.loads(toric.replace("\n    ", "\n")).term().decode(0.001, 1)
    assert (result.detectors, result.observables) == (4 * 36, 2)


def test_diagonal_hook_errors_are_products_of_edges():
    result = LIBRARY.term("ordered_surface_memory [1, 2, 0, 3] [0, 3, 1, 2] 5 2").decode(0.001, 1)
    assert (result.detectors, result.distance) == (48, 5)


def test_hook_errors_halve_the_distance():
    assert LIBRARY.term("ordered_surface_memory [0, 1, 2, 3] [0, 2, 1, 3] 5 2").decode(0.001, 1).distance == 3


@pytest.mark.parametrize(("layout", "basis", "dual"), [("rotated", "x", "z"), ("unrotated", "z", "x")])
@pytest.mark.parametrize(
    "gate",
    [
        "CNOT <a, b>",
        "let <a, b> = CZ <a, H b> in <a, H b>",
        "let <a, b> = ctrl Y <a, S b> in <a, adj S b>",
    ],
)
def test_other_surface_codes_get_a_sparse_basis(layout, basis, dual, gate):
    theirs, other = (generated(f"surface_code:{layout}_memory_{each}", 3, 0) for each in (basis, dual))
    ours = as_program(theirs, other, gate).decode(0.001, 1)
    assert (ours.detectors, ours.distance) == (theirs.num_detectors, 3)


@pytest.mark.parametrize(
    ("channel", "flip"),
    [
        ("bit_flip 0.2", 0.2),
        ("depolarise 0.4", 0.2),
        ("\\q. H (phase_flip 0.1 (H q))", 0.1),
        ("compose (bit_flip 0.1) (bit_flip 0.2)", 0.26),
        ("\\q. if chance 0.3 then q else Y q", 0.3),
        ("\\q. fst (depolarise2 0.4 <q, new 0>)", 0.2),
        ("\\q. let c = chance 0.4 in when c X (H (when (and c coin) Z (H q)))", 0.2),
        ("iterate 30 (depolarise 0.02)", (1 - 0.98**30) / 2),
        ("\\q. let <a, b> = <chance 0.1, chance 0.2> in when (and a b) Z (when a X (when b X q))", 0.26),
        ("bit_flip 0", 0),
        ("bit_flip 1", 0),
    ],
)
def test_own_noise_gives_the_majority_vote(channel, flip):
    result = LIBRARY.term(f"\\b. measure (map ({channel}) (prepare [b, b, b]))").decode(seed=1)
    assert (result.detectors, result.observables) == (2, 1)
    assert_near(result, 3 * flip**2 - 2 * flip**3)


@pytest.mark.parametrize(
    ("text", "noise", "expected"),
    [
        ("\\b. meas (new b)", 0.1, 2 * 0.1 * 0.9),
        ("\\b. meas (if b then new 1 else new 0)", 0.1, 2 * 0.1 * 0.9),
        ("\\b. if b then meas (new 1) else meas (new 0)", 0.1, 2 * 0.1 * 0.9),
        ("\\b. meas (bit_flip 0.2 (X (new b)))", 0.03, (1 - 0.6 * 0.94**2 * 0.96) / 2),
        ("\\b. meas (new (xor coin b))", 0.1, 2 * 0.1 * 0.9),  # A flip of the coin reaches both measurements.
        ("\\b. meas (when (and coin coin) X (new b))", 0, 0.25),
        ("\\a b. measure (depolarise2 0.2 <new a, new (xor a b)>)", 0, 0.15),
        ("\\<a, b, c>. measure (when (chance 0.2) (map X) (prepare [a, b, c]))", 0, 0.2),
    ],
)
def test_unprotected_bits(text, noise, expected):
    result = LIBRARY.term(text).decode(noise, seed=1)
    assert (result.detectors, result.distance) == (0, 1)
    assert_near(result, expected)


@pytest.mark.parametrize("flips", [(0.01, 0.3), (0.3, 0.01)])
def test_at_distance_2_the_decoder_blames_the_noisier_qubit(flips):
    result = LIBRARY.term("\\b. measure <bit_flip {} (new b), bit_flip {} (new b)>".format(*flips)).decode(seed=1)
    assert_near(result, 0.01)


def test_the_least_noise_has_a_finite_weight():
    assert LIBRARY.term("repetition_memory 3 1").decode(1e-320, 10).failures == 0


def test_two_qubit_depolarising_mixes_both_qubits():
    found = LIBRARY.term("measure (depolarise2 0.4 <new 0, new 0>)").distribution()
    assert dict(found) == pytest.approx({"<0, 0>": 0.7, "<0, 1>": 0.1, "<1, 0>": 0.1, "<1, 1>": 0.1})
    assert "DEPOLARIZE2(0.375) 0 1" in LIBRARY.term("depolarise2 0.4 <new 0, new 0>").export(format="stim")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["H", "S", "CNOT", "CZ", "M"]), st.permutations(range(4))), max_size=14))
def test_the_detectors_are_all_the_constant_parities(steps):
    """The exact simulator gives 2^r outcomes if r parities are random. Each other one is a detector."""
    lines, bits = [f"let q{wire} = new 0 in" for wire in range(4)], []
    for gate, (a, b, *_) in [*steps, *(("M", (wire, (wire + 1) % 4)) for wire in range(4))]:
        if gate == "M":
            bits.append(bit := f"m{len(bits)}")
            lines.append(f"let <q{a}, r> = CNOT <q{a}, new 0> in let {bit} = meas r in let q{b} = when {bit} X q{b} in")
        else:
            qubits = f"<q{a}, q{b}>" if gate[0] == "C" else f"q{a}"
            lines.append(f"let {qubits} = {gate} {qubits} in")
    term = qlambda.term(f"{' '.join(lines)} [{', '.join(bits)}]")
    circuit = stim.Circuit(term.export(format="stim"))
    assert 2 ** (len(bits) - circuit.num_detectors) == len(term.distribution())
    assert not circuit.compile_detector_sampler(seed=1).sample(64).any()


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("\\b. meas (T (new b))", "not-clifford", "T (new b)"),
        ("\\b. meas (when b H (new 0))", "not-clifford", "H"),
        ("\\b. meas (amplitude_damp 0.1 (new b))", "not-clifford", "amplitude_damp 0.1 (new b)"),
        ("\\a b. meas (when (and a b) X (new 0))", "not-clifford", "X"),
        ("\\b. measure (oracle not <new b, new 0>)", "not-clifford", "oracle not <new b, new 0>"),
        ("\\b. meas (H (new b))", "not-recoverable", None),
        ("\\a b. meas (new (xor a b))", "not-recoverable", None),
        ("\\b. meas (new 0)", "not-recoverable", None),
        ("\\<a, b>. meas (new a)", "not-recoverable", None),
        ("coin", "not-recoverable", None),
        ("meas", "no-circuit", None),
        ("\\b. let <_, e, _> = steane_code in measure (e (new b))", "not-matchable", ""),
    ],
)
def test_refusals(text, code, place):
    cause = refusal(LIBRARY.term(text).decode, 0.01, 10)
    assert cause.code == code
    assert not place or cause.span.text.strip("()") == place.strip("()")


def test_undetected_errors_have_their_places():
    lets = "  let x = bit_flip 0.1 (new b) in\n  let y = depolarise 0.1 (new b) in\n"
    text = f"import noise\ndef main b =\n{lets}  measure <x, y>"
    undetected = qlambda.loads(text).term().decode(shots=1).undetected
    assert [(error.line, error.column) for error in undetected] == [(3, 11), (4, 11)]


def test_the_interval_is_wilsons():
    for noise in (0, 0.1):
        result = qlambda.term("\\b. meas (new b)").decode(noise, 200, 1)
        expected = binomtest(result.failures, 200).proportion_ci(method="wilson")
        assert result.interval == pytest.approx((expected.low, expected.high))


def test_a_seed_gives_the_same_counts_with_any_workers():
    term = LIBRARY.term("repetition_memory")(3, 1)
    with ThreadPoolExecutor(1) as executor:
        assert term.decode(0.05, 200_000, 7, executor=executor).failures == term.decode(0.05, 200_000, 7).failures
    arguments = "decode", "-e", "repetition_memory 3 1", "--noise", 0.05, "--shots", 200_000, "--json", "--seed"
    assert cli(*arguments, 7, "--jobs", 2).json == cli(*arguments, 7).json
    assert cli(*arguments, 8).json["failures"] != cli(*arguments, 7).json["failures"]


@pytest.mark.parametrize("noise", [["0.001,0.1"], [0.001, 0.1], [0.001, "--noise", 0.1]])
def test_a_table_and_its_plot(noise, tmp_path):
    terms, plot = ["repetition_memory 3 1", "\\<a, b>. measure <new a, new b>"], tmp_path / "plot.svg"
    report = cli("decode", "-e", terms[0], "-e", terms[1], "--noise", *noise, "--shots", 100, "-o", plot, "--json").json
    assert [(row["term"], row["noise"]) for row in report["results"]] == [(t, p) for t in terms for p in (0.001, 0.1)]
    picture = ElementTree.parse(plot)
    assert {element.text for element in picture.iterfind(".//{*}text")} >= set(terms)
    assert len(picture.findall(".//{*}polyline")) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["decode"],
        ["decode", "-e", "repetition_memory 3 1", "--noise", 2],
        ["decode", "-e", "repetition_memory 3 1", "-o", "plot.svg"],
        ["export", "-e", "H", "--noise", 0.1],
        ["export", "-e", "coin", "--format", "stim", "--noise", "0.1,0.2"],
    ],
)
def test_usage_errors(arguments):
    assert cli(*arguments).status == 2
