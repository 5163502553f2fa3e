"""`pow`, in both evaluators."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from tests.support import assert_same_blocks, blocks_of, close, refusal, small_step_blocks, term, unitary_of

MIXING = "\\<a, b>. let <a, b> = CNOT <Ry 0.7 a, T b> in <Rx 0.2 b, a>"


@pytest.mark.parametrize(
    ("function", "width", "expected"),
    [
        ("pow 0.5 Z", 1, np.diag([1, 1j])),
        ("pow 0.5 (\\q. H (X (H q)))", 1, np.diag([1, 1j])),
        ("pow 0.5 (gphase pi)", 1, 1j * np.eye(2)),
        ("pow (2.0 ^ 40 + 2) T", 1, np.diag([1, 1j])),
        ("adj (ctrl (pow 0.25 Z))", 2, np.diag([1, 1, 1, np.exp(-0.25j * np.pi)])),
        (
            "pow 0.5 (with_ancilla (\\<a, q>. let <q, a> = CNOT <q, a> in let <q, a> = CNOT <q, Z a> in <a, q>))",
            1,
            np.diag([1, 1j]),
        ),
    ],
)
def test_closed_forms(function, width, expected):
    assert unitary_of(function, width) == close(expected)


@pytest.mark.parametrize("exponent", [0.3, -1.5, 3])
def test_it_is_scipys_power_of_the_matrix(exponent):
    expected = fractional_matrix_power(unitary_of(MIXING, 2), exponent)
    assert unitary_of(f"pow ({exponent}) ({MIXING})", 2) == close(expected)


def test_the_papers_machine_agrees():
    subject = term(f"pow (if coin then 0.3 else 0.6) ({MIXING}) <H (new 0), new 1>")
    assert_same_blocks(blocks_of(subject.denote()), small_step_blocks(subject))


def test_a_wide_function_is_refused():
    assert refusal(term("pow 0.5 (map X) (qubits 9)").run).code == "memory-limit"
