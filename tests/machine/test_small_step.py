"""The paper's machine, step by step."""

import math

import numpy as np
from hypothesis import given, settings

from tests.support import close, randoms, term


@settings(max_examples=10)
@given(randoms)
def test_trace_and_run_agree_on_a_seed(random):
    seed, subject = random.getrandbits(20), term("<coin, meas (Ry 1 (new 0)), measure (epr ())>")
    assert list(subject.steps(seed))[-1].term == subject.run(seed).value


def test_a_measured_qubit_stays_in_the_papers_array():
    *_, last = term("<meas (new 1), H (new 0)>").steps()
    assert (last.qubits, last.term, last.state) == (
        ("q0", "q1"),
        "<1, q1>",
        close(np.array([0, 0, 1, 1]) / math.sqrt(2)),
    )


def test_a_trace_never_shows_a_captured_name():
    assert list(term(r"(\f. \H. <f, H>) H").steps())[-1].term == r"\H'. <H, H'>"
