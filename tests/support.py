"""Short ways to call the product."""

import contextlib
import io
import json
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import strategies as st

import qlambda
from qlambda.console.cli import main
from qlambda.machine.small_step import SmallStep
from qlambda.modules.library import library_modules
from qlambda.modules.linking import linked
from qlambda.syntax.printer import show_term
from qlambda.syntax.terms import Qubit, subterms
from tests.generator import DATA

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
MODELS = EXAMPLES / "models"

randoms = st.integers(0, 2**32).map(Random)

I2, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@cache
def library():
    return qlambda.loads("".join(f"import {name}\n" for name in library_modules()) + DATA)


def term(text):
    """A term with the whole standard library in scope."""
    return library().term(text)


def distribution(text, **options):
    return dict(term(text).distribution(**options))


def value(text):
    return term(text).run(seed=0).value


def close(expected, within=1e-9):
    return pytest.approx(expected, abs=within)


def refusal(action, *arguments, **options):
    """The first diagnostic of a call that must fail."""
    with pytest.raises(qlambda.QLambdaError) as caught:
        action(*arguments, **options)
    return caught.value.diagnostics[0]


def choi(*operators):
    columns = np.array([np.asarray(operator).T.ravel() for operator in operators]).T
    return columns @ columns.conj().T


def controlled(matrix):
    size = len(matrix)
    return np.block([[np.eye(size), np.zeros((size, size))], [np.zeros((size, size)), matrix]])


def wires(count):
    names = ", ".join(f"x{index}" for index in range(count))
    return f"<{names}>" if count > 1 else names


def unitary_of(function, width, module=None):
    """The matrix of a function on a tuple of qubits, with its global phase."""
    columns = []
    for index in range(2**width):
        bits = ", ".join(f"{index:0{width}b}")
        text = f"({function}) (prepare {f'<{bits}>' if width > 1 else bits})"
        columns.append((module or library()).term(text).run().state)
    return np.array(columns).T


def random_density(size, generator):
    root = generator.normal(size=(size, size)) + 1j * generator.normal(size=(size, size))
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def configurations(subject):
    """Every configuration on every branch of the small-step machine, with its probability and its successors."""
    machine = SmallStep(subject._limits)
    pending = [(machine.start(linked(subject._definition)), 1.0)]
    while pending:
        configuration, weight = pending.pop()
        following = machine.successors(configuration)
        yield configuration, weight, following
        pending += [(each, weight * each.probability) for each in following]


def small_step_blocks(subject):
    """The density matrix of each value, summed over the branches of the paper's machine."""
    blocks = Counter()
    for configuration, weight, following in configurations(subject):
        if not following:
            kept = [part.wire for part in subterms(configuration.term) if isinstance(part, Qubit)]
            array = configuration.array
            root = np.moveaxis(array.tensor, [array.axes.index(wire) for wire in kept], range(len(kept))).reshape(
                2 ** len(kept), -1
            )
            text = show_term(configuration.term, qubit_name=lambda wire, kept=kept: f"q{kept.index(wire)}")
            blocks[text] = blocks[text] + weight * root @ root.conj().T
    return dict(blocks)


def assert_same_blocks(found, expected):
    for key in {*found, *expected}:
        np.testing.assert_allclose(found.get(key, 0), expected.get(key, 0), atol=1e-9, err_msg=str(key))


def blocks_of(denotation):
    return {
        block.output if block.input is None else (block.input, block.output): block.matrix
        for block in denotation.blocks
    }


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments, stdin=b""):
    """The command, in this process."""
    out, err, original = io.StringIO(), io.StringIO(), sys.stdin
    sys.stdin = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = main(list(map(str, arguments)))
    finally:
        sys.stdin = original
    return Result(status, out.getvalue(), err.getvalue())


def python(*arguments, **options):
    """Python, in a process of its own."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", cwd=ROOT, timeout=240, **options
    )
    return Result(done.returncode, done.stdout, done.stderr)
