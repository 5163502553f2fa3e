import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qlambda
from qlambda.modules.library import library_modules, library_source
from qlambda.modules.loader import Loader
from tests.support import EXAMPLES, I2, H, X, Y, Z, choi, close, distribution, term, unitary_of, value, wires

lists = st.lists(st.integers(2, 99), max_size=6)


def on_list(function, width):
    return (
        f"\\{wires(width)}. match {function} [{wires(width).strip('<>')}] "
        f'with [{wires(width).strip("<>")}] -> {wires(width)} | _ -> error ""'
    )


@pytest.mark.parametrize("name", library_modules())
def test_every_definition_has_a_comment_of_one_line(name):
    source = library_source(name)
    for definition in Loader().load(source, None).definitions:
        assert definition.doc == source.line(definition.span.line - 1).removeprefix("-- "), definition.name


def test_logic():
    for a, b in product((0, 1), repeat=2):
        assert value(f"[not {a}, and {a} {b}, or {a} {b}, xor {a} {b}]") == str([1 - a, a & b, a | b, a ^ b])


@settings(max_examples=25)
@given(lists, lists, st.integers(0, 7))
def test_list_laws(xs, ys, n):
    laws = {
        f"reverse (append {xs} {ys})": (xs + ys)[::-1],
        f"map (compose (\\x. x + 1) (\\x. x * 2)) {xs}": [2 * x + 1 for x in xs],
        f"concat [{xs}, [], {ys}]": xs + ys,
        f"let <a, b> = split_at {n} {xs} in [a, b]": [xs[:n], xs[n:]],
        f"snd (unzip (zip {xs} (range (length {xs}))))": list(range(len(xs))),
        f"iterate {n} (\\x. x * 3) 1": 3**n,
        f"to_bits 3 {n}": [n >> 2, n >> 1 & 1, n & 1],
        f"to_int (to_bits 3 {n})": n,
        f"at {n} (\\x. -x) (replicate 8 2)": [-2 if index == n else 2 for index in range(8)],
    }
    assert {law: value(law) for law in laws} == {law: str(expected) for law, expected in laws.items()}


def test_reset_forgets():
    assert term("reset").denote().blocks[0].matrix == close(choi([[1, 0], [0, 0]], [[0, 1], [0, 0]]))


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_states(n):
    assert term(f"ghz {n}").run().state == close(
        np.array([index in (0, 2**n - 1) for index in range(2**n)]) / math.sqrt(2)
    )
    assert term(f"w {n}").run().state == close(
        np.array([index.bit_count() == 1 for index in range(2**n)]) / math.sqrt(n)
    )


def test_teleportation_and_dense_coding():
    assert term("(bell_measure : !(qbit -o qbit -o bit * bit))") and term("(correct : !(qbit -o bit * bit -o qbit))")
    assert term("teleport").equiv("id") and term("dense_code").equiv("id")
    assert term("let <a, b> = epr () in <a, teleport b>").equiv("epr ()")
    assert term("swap_entanglement ()").denote().blocks[0].matrix == close(choi(I2) / 2)


def test_bell_and_chsh():
    for i, j in product(range(3), repeat=2):
        assert distribution(f"bell_experiment {i} {j}")["1"] == close(1 if i == j else 1 / 4)
    for x, y in product((0, 1), repeat=2):
        assert distribution(f"chsh {x} {y}")["1"] == close(math.cos(math.pi / 8) ** 2)


def test_bb84():
    assert distribution("bb84 id") == close({"inl ()": 0.5, "inr <0, 0>": 0.25, "inr <1, 1>": 0.25})
    assert distribution("bb84_error eavesdrop") == close({"0": 3 / 4, "1": 1 / 4})


def test_oracle_algorithms():
    for function, balanced in {"id": "1", "not": "1", "\\b. 0": "0", "\\b. 1": "0"}.items():
        assert distribution(f"deutsch (oracle ({function}))") == close({balanced: 1})
    assert distribution("deutsch_jozsa 3 (oracle (\\xs. 1))") == close({"0": 1})
    assert distribution("deutsch_jozsa 3 (oracle (\\xs. lt (mod (to_int xs * 3) 8) 4))") == close({"1": 1})
    assert distribution("simon 3 (oracle (\\xs. match xs with [a, b, c] -> [xor a b, c, 0] | _ -> xs))") == close(
        {str([a, a, c]): 1 / 4 for a, c in product((0, 1), repeat=2)}
    )


@pytest.mark.parametrize("n", [1, 2, 4])
def test_qft_is_the_dft_matrix(n):
    dft = np.exp(2j * np.pi * np.outer(range(2**n), range(2**n)) / 2**n) / math.sqrt(2**n)
    assert unitary_of(on_list("qft", n), n) == close(dft)
    assert unitary_of(on_list("inverse_qft", n), n) == close(dft.conj().T)


@pytest.mark.parametrize("estimate", ["phase_estimation", "iterative_phase_estimation"])
def test_phase_estimation(estimate):
    found = distribution(f"to_int (fst ({estimate} 4 (CP (2 * pi * 0.3)) <new 1, new 1>))")
    assert found == close(
        {str(k): abs(np.exp(2j * np.pi * np.arange(16) * (0.3 - k / 16)).mean()) ** 2 for k in range(16)}
    )


def test_repeat_until_success():
    assert distribution("fst (try_rotation (new 0))")["1"] == close(5 / 8)
    assert term("repeat_until_success try_rotation").equiv("Rz (acos (3 / 5))")


@pytest.mark.parametrize(("n", "rounds"), [(2, 1), (4, 1), (5, 4)])
def test_grover(n, rounds):
    found = distribution(f"to_int (grover {n} {rounds} (\\bits. to_int bits == 3))")
    assert found["3"] == close(math.sin((2 * rounds + 1) * math.asin(2 ** (-n / 2))) ** 2)


def test_grover_rounds():
    assert value("map (\\n. grover_rounds n 1) [2, 3, 4, 10]") == str(
        [int(math.pi / 4 / math.asin(2 ** (-n / 2))) for n in (2, 3, 4, 10)]
    )


def test_the_adder_is_the_permutation_that_adds():
    adder = on_list("(\\qs. let <a, b> = add (split_at 3 qs) in append a b)", 6)
    assert unitary_of(adder, 6) == close(np.eye(64)[:, [8 * a + (a + b) % 8 for a in range(8) for b in range(8)]])


def test_order_finding():
    assert distribution("order_sample 6 7 15") == close({str(16 * k): 1 / 4 for k in range(4)})
    amplitudes = [np.fft.fft([pow(2, k, 21) == residue for k in range(64)]) / 64 for residue in range(21)]
    assert distribution("order_sample 6 2 21") == close(
        {str(k): p for k, p in enumerate((np.abs(amplitudes) ** 2).sum(axis=0))}
    )
    assert value("<order 7 15, order 2 21, order 4 15>") == "<4, 6, 2>"


@pytest.mark.parametrize("p", [0, 0.3, 1])
def test_noise_has_its_kraus_form(p):
    stay, go = math.sqrt(1 - p), math.sqrt(p)
    forms = {
        "bit_flip": [stay * I2, go * X],
        "phase_flip": [stay * I2, go * Z],
        "depolarise": [math.sqrt(1 - 3 * p / 4) * I2, go / 2 * X, go / 2 * Y, go / 2 * Z],
        "amplitude_damp": [[[1, 0], [0, stay]], [[0, go], [0, 0]]],
    }
    for name, operators in forms.items():
        assert term(f"{name} {p}").denote().blocks[0].matrix == close(choi(*operators)), name


def test_three_qubit_codes():
    for place in range(3):
        assert term(f"protect bit_flip_code (at {place} X)").equiv("id")
        assert term(f"protect phase_flip_code (at {place} Z)").equiv("id")
        assert term(f"\\q. recover (at {place} (Rx 1) (copy 3 q))").equiv("copy 3")
    assert not term("protect bit_flip_code (at 0 Z)").equiv("id")
    for p in (0.1, 0.4):
        assert distribution(f"meas (protect bit_flip_code (map (bit_flip {p})) (new 0))")["1"] == close(
            3 * p**2 - 2 * p**3
        )
    assert term("protect bit_flip_code logical_hadamard").denote().blocks[0].matrix == close(choi(H))


@pytest.mark.parametrize("place", range(9))
def test_shors_code_corrects_any_error_on_one_qubit(place):
    for fault in ("X", "Y", "Z", "(\\q. Rx 0.4 (T q))", "reset", "(amplitude_damp 0.3)"):
        assert term(f"protect shor_code (at {place} {fault})").equiv("id")


def test_shors_code_does_not_correct_two():
    assert not term("protect shor_code (compose (at 0 X) (at 1 X))").equiv("id")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bernstein_vazirani", "[1, 0, 1, 1]"),
        ("shor", "<<3, 5>, 3, 7>"),
        ("grover", "[1, 0, 1]"),
        ("w_state", "[q0, q1, q2]"),
        ("decay", "q0"),
    ],
)
def test_examples_run(name, expected):
    assert qlambda.load(EXAMPLES / f"{name}.qlam").term().run(seed=1).value == expected


def test_examples_with_a_distribution():
    def found(name):
        return dict(qlambda.load(EXAMPLES / f"{name}.qlam").term().distribution())

    assert found("chsh")["1"] == close(math.cos(math.pi / 8) ** 2)
    assert found("bit_flip_code")["1"] == close(0.028)
    assert found("parity") == close({f"<{list(bits)}, {sum(bits) % 2}>": 1 / 8 for bits in product((0, 1), repeat=3)})
