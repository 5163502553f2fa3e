"""Numbers as a textbook has them, and users' text as text."""

import numpy as np
import pytest

from qlambda.views.latex import math_text
from qlambda.views.numbers import ASCII, LATEX, UNICODE, show_number
from tests.support import cli


@pytest.mark.parametrize(
    ("number", "shown"),
    [
        (2**-0.5, "1/√2"),
        (-(8**-0.5), "-1/(2√2)"),
        (0.75**0.5, "√3/2"),
        (5 / 6, "5/6"),
        (-0.5j, "-i/2"),
        (-0.5 + 0.5j, "-(1-i)/2"),
        (np.exp(1j * np.pi / 8) / 2, "e^(iπ/8)/2"),
        (2**-11.5, "1/(2048√2)"),
        (0.7071, "0.7071"),
        (0.3 + 0.123456j, "(0.3+0.123456i)"),
        (1e-17, "0"),
    ],
)
def test_familiar_amplitudes(number, shown):
    assert show_number(complex(number), UNICODE) == shown
    assert show_number(complex(number), ASCII).isascii() and show_number(complex(number), LATEX).isascii()


def test_users_text_stays_text():
    latex = cli("check", "--latex", "-e", '\\a_b α. error "\\\\input{x} $ % & # ^ ~"').out
    assert latex.isascii() and "\\input" not in latex and "\\$\\ \\%\\ \\&\\ \\#" in latex
    assert math_text("a_b") == "a\\_b"
    assert "\x1b" not in cli("run", "-e", 'error "\x1b[2J"').err


@pytest.mark.parametrize(
    ("first", "second", "headed"),
    [
        ("coin", "meas (H (new 1))", ["first", "second"]),
        ("\\q. H (H q)", "I", []),
        ("\\q. H (H q)", "\\q. let <q, a> = CNOT <q, new 0> in when (meas (H a)) Z q", ["second"]),
    ],
)
def test_the_gates_of_each_term_in_a_proof_are_under_their_own_heading(first, second, headed):
    lines = cli("equiv", "-e", first, "-e", second, "--steps").out.splitlines()
    assert [line.split()[1] for line in lines if "gate by gate" in line] == headed
