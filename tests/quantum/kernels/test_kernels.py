"""Both sets of kernels against a plain dense reference, and the memory that wide states take."""

import os
import sys
from random import Random

import numpy as np
import pytest
from scipy.stats import unitary_group

import qlambda
from qlambda.base.limits import Limits, Observer
from qlambda.quantum.kernels import fusion, numba_kernels, numba_loops, numpy_kernels, wide
from qlambda.quantum.kernels.indexing import reordered
from tests.support import H, X, Y, Z, cli, controlled, python, term, wires


def rotation(pauli, angle):
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * pauli


SWAP = np.eye(4)[[0, 2, 1, 3]]
DECLARED = {f"U{width}": unitary_group.rvs(2**width, random_state=width) for width in (2, 3, 5)}
XOR_ORACLE = np.eye(8)[[0, 1, 3, 2, 5, 4, 6, 7]]


def random_gate(random, style):
    angle = round(random.uniform(0, 6), 3)
    phase = np.diag([1, np.exp(1j * angle)])
    singles = [
        (f"Ry {angle}", rotation(Y, angle)),
        (f"Rz {angle}", rotation(Z, angle)),
        (f"Rx {angle}", rotation(X, angle)),
        ("H", H),
        ("X", X),
    ]
    diagonals = [("CZ", controlled(Z)), (f"CP {angle}", controlled(phase))]
    others = [
        *[("CNOT", controlled(X)), ("SWAP", SWAP), ("CCNOT", controlled(controlled(X))), ("CSWAP", controlled(SWAP))],
        *[
            (f"ctrl (CP {angle})", controlled(controlled(phase))),
            ("ctrl (ctrl (ctrl CH))", controlled(controlled(controlled(controlled(H))))),
        ],
        *[
            (r"(\<a, b, c>. let <<a, b>, c> = oracle (\<x, y>. xor x y) <<a, b>, c> in <a, b, c>)", XOR_ORACLE),
            *DECLARED.items(),
        ],
        (f"gphase {angle}", np.exp(1j * angle) * np.eye(2)),
    ]
    return random.choice(
        {
            "layers": singles * 2 + diagonals * 2,
            "phases": singles[3:4] + diagonals * 4,
            "all": singles + diagonals + others,
        }[style]
    )


def random_program(width, style):
    random, state = Random(f"{width} {style}"), np.eye(1, 2**width, dtype=complex).reshape((2,) * width)
    lines = [
        f"gate {name} = {[[f'{z.real} + {z.imag} * i' for z in row] for row in matrix.tolist()]}".replace("'", "")
        for name, matrix in DECLARED.items()
    ]
    lines.append(f"def main = let {wires(width)} = <{', '.join(['new 0'] * width)}> in")
    start = [(f"Ry {1 + place}", rotation(Y, 1 + place), [place]) for place in range(width)]
    start += [("CZ", controlled(Z), [place, place + 1]) for place in range(width - 1)]
    drawn = [random_gate(random, style) for _ in range(160)]
    for text, matrix, places in start + [
        (text, m, random.sample(range(width), len(m).bit_length() - 1)) for text, m in drawn
    ]:
        names = "(" + ", ".join(f"x{place}" for place in places) + ")"
        lines.append(f"let {names} = {text} {names} in")
        front = np.moveaxis(state, places, range(len(places)))
        state = np.moveaxis((matrix @ front.reshape(len(matrix), -1)).reshape(front.shape), range(len(places)), places)
    return "\n".join([*lines, wires(width)]), state.ravel()


@pytest.mark.parametrize("style", ["layers", "phases", "all"])
@pytest.mark.parametrize("width", [6, 11, 14, 17])
def test_kernels_agree_with_a_dense_reference(width, style, monkeypatch):
    text, expected = random_program(width, style)
    subject = qlambda.loads(text).term()
    monkeypatch.setattr(wide, "_WORTH_FUSING", 0)
    for kernels in (numpy_kernels, numba_kernels):
        monkeypatch.setattr(wide, "_kernels", lambda *_, kernels=kernels: kernels.apply_blocks)
        np.testing.assert_allclose(subject.run().state, expected, atol=1e-13)


def test_those_programs_reach_every_compiled_loop(monkeypatch):
    kinds, encode = set(), numba_kernels._encoded

    def spy(*arguments):
        kinds.update((program := encode(*arguments))[0][:, 0].tolist())
        return program

    monkeypatch.setattr(numba_kernels, "_encoded", spy)
    monkeypatch.setattr(wide, "_WORTH_FUSING", 0)
    for style in ("layers", "all"):
        qlambda.loads(random_program(14, style)[0]).term().run()
    assert kinds == set(range(numba_loops.PHASES + 1))


def test_many_steep_turns_in_one_pass_stay_in_range(monkeypatch):
    """Each layer is nearly X ⊗ X and then CZ, so its scaled form grows a state by 250,000."""
    layers, angle = 200, np.pi - 0.004
    step = controlled(Z) @ np.kron(rotation(Y, angle), rotation(Y, angle))
    blocks = [fusion.Block((0, 1), step + 0j)] * layers
    state = np.eye(1, 2**12, dtype=complex).ravel()
    list(numba_kernels.apply_blocks(state, 12, blocks))
    np.testing.assert_allclose(state[:: 2**10], np.linalg.matrix_power(step, layers)[:, 0], atol=1e-12)


def test_the_loops_are_right_without_wide_vectors_too(tmp_path):
    text, expected = random_program(14, "all")
    script = (
        "import sys, qlambda; from qlambda.quantum.kernels import numba_kernels as k, wide; wide._WORTH_FUSING = 0;"
        "assert k.LANES == 4; qlambda.loads(sys.argv[1]).term().run().state.tofile(sys.argv[2])"
    )
    python("-c", script, text, str(tmp_path / "state"), env=os.environ | {"NUMBA_CPU_NAME": "generic"})
    np.testing.assert_allclose(np.fromfile(tmp_path / "state", complex), expected, atol=1e-13)


def test_reordering_is_a_transpose():
    generator = np.random.default_rng(0)
    for width in (3, 15, 18, 20):
        state, order = generator.normal(size=2**width) + 0j, generator.permutation(width).tolist()
        expected = state.reshape((2,) * width).transpose(order).flatten()
        assert np.array_equal(reordered(state, order), expected)
        assert np.array_equal(reordered(state, order, in_place=True), expected)
        assert not np.shares_memory(reordered(state, range(width)), state)


def test_large_work_without_numba_says_so_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "qlambda.quantum.kernels.numba_kernels", None)
    monkeypatch.setattr(wide, "_compiled", wide._compiled.__wrapped__)
    monkeypatch.setattr(wide, "_WORTH_LOADING_NUMBA", 1)
    result = cli("run", "-", "--json", stdin="import algorithms import states def main = measure (qft (qft (ghz 15)))")
    assert result.status == 0 and result.err.count("qlambda[fast]") == 1


def test_numba_works_where_no_cache_can_be_written():
    script = "import qlambda.quantum.kernels.numba_kernels as k; print(type(k._run_chunks()._cache).__name__)"
    locked = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": ""}
    assert python("-c", script, env=os.environ | locked).out.strip() == "NullCache"


def test_long_work_reports_progress():
    class Listener(Observer):
        heard = ""

        def progress(self, describe):
            self.heard = describe()

    subject = term("measure (qft (ghz 14))")
    subject._limits = Limits(observer=(listener := Listener()))
    subject.run()
    assert "14 qubits" in listener.heard
