"""Matrix-product states against dense ones, method by method, on random operations."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE
from qlambda.quantum.gates import FIXED, Gate
from qlambda.quantum.operations import Oracle, Prepare, Unitary
from qlambda.quantum.states import pairing
from qlambda.quantum.states.memory import Memory
from qlambda.quantum.states.merging import merge_if_same
from qlambda.quantum.states.mps import chain
from qlambda.quantum.states.mps.conversion import product
from qlambda.quantum.states.mps.factor import MatrixProduct
from qlambda.quantum.states.mps.ordering import Ordering
from qlambda.quantum.states.outcomes import exactly, outcomes
from qlambda.quantum.states.paulis import expectation_of
from qlambda.quantum.states.reduced import reduced_state
from qlambda.quantum.states.sparse import Sparse
from tests.quantum.states.test_kinds import FORCED, forced
from tests.support import close, randoms

WIDTH = 8
WIRES = range(WIDTH)


def random_gate(random, qubits, strength=1.0):
    real, imaginary = np.random.default_rng(random.getrandbits(32)).normal(size=(2, 1 << qubits, 1 << qubits))
    matrix = real + 1j * imaginary
    values, vectors = np.linalg.eigh(matrix + matrix.conj().T)
    unitary = vectors * np.exp(1j * strength * values) @ vectors.conj().T
    return Gate("U", tuple(map(tuple, unitary.tolist())), declared=True)


def random_operations(random):
    """Gates with any number of controls, oracles, swaps, and runs on one pair, all on any wires."""
    operations = [Prepare(wire, random.randrange(2), NOWHERE) for wire in WIRES]
    operations += [Unitary(random_gate(random, 1), (wire,)) for wire in WIRES if random.random() < 0.8]
    for _ in range(random.randint(4, 16)):
        wires, size, kind = tuple(random.sample(WIRES, WIDTH)), random.choice([0, 1, 1, 2, 3]), random.random()
        controls = wires[4 : 4 + random.choice([0, 1, 1, 2, 4])]
        if kind < 0.15:
            table = [random.randrange(4) for _ in range(4)]
            operations.append(Oracle(lambda table=table: table, wires[:2], wires[2:4], controls))
        elif kind < 0.25:
            operations.append(Unitary(FIXED["SWAP"], wires[:2]))
        elif kind < 0.5:
            for a, b in (random.sample(wires[:2], 2) for _ in range(3)):
                operations += [Unitary(FIXED["X"], (a,), (b,)), Unitary(random_gate(random, 1), (a,))]
        else:
            operations.append(Unitary(random_gate(random, size), wires[:size], controls))
    return operations


def shuffled(random):
    return Ordering(dict(zip(WIRES, random.sample(WIRES, WIDTH), strict=True)), set(WIRES))


def after(operations, kind):
    memory = Memory(Limits(), FORCED[kind])
    memory.apply(operations)
    return memory


def vector(memory):
    return memory.purification(sorted(memory.factors)).ravel() * memory.phase


def chances(memory, wires):
    rows, weights = outcomes(memory, wires, 1.0, exactly)
    return dict(zip(map(tuple, rows.tolist()), weights.tolist(), strict=True))


@settings(max_examples=60)
@given(randoms)
def test_every_reading_is_that_of_the_dense_state(random):
    operations, wires = random_operations(random), random.sample(WIRES, random.randint(1, 5))
    with forced("mps", Counter()):
        dense, ours = after(operations, "dense"), after(operations, "mps")
        assert all(isinstance(each, MatrixProduct) or len(each.wires) == 1 for each in ours.distinct_factors())
        assert np.linalg.norm(vector(ours) - vector(dense)) <= ours.rounding + dense.rounding < 1e-11
        string = {wire: random.choice("XYZ") for wire in wires}
        assert expectation_of(ours, string) == close(expectation_of(dense, string))
        expected, found = reduced_state(dense, wires), reduced_state(ours, wires)
        assert (found.entropy, np.array(found.bloch)) == (close(expected.entropy), close(np.array(expected.bloch)))
        assert expected.density is None or found.density == close(expected.density)
        distribution = chances(dense, wires)
        assert chances(ours, wires) == close(distribution)
        likeliest = max(distribution, key=distribution.get)
        assert vector(ours.collapsed(wires, likeliest)) == close(vector(dense.collapsed(wires, likeliest)))


@settings(max_examples=5)
@given(randoms)
def test_brickwork_with_large_bonds(random):
    operations = [Prepare(wire, 0, NOWHERE) for wire in range(14)]
    for layer in range(12):
        operations += [Unitary(random_gate(random, 1), (wire,)) for wire in range(14)]
        for wire in range(layer % 2, 13, 2):
            control, target = random.sample([wire, wire + 1], 2)
            operations.append(Unitary(random_gate(random, 1), (target,), (control,)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairing, "_COSTLY_BYTES_A_WIRE", random.choice([0, 2**12]))
        ours = after(operations, "mps")
    assert np.linalg.norm(vector(ours) - vector(after(operations, "dense"))) <= ours.rounding < 1e-11


@settings(max_examples=30)
@given(randoms)
def test_each_kind_converts_to_a_chain_and_back(random):
    cliffords = [Prepare(wire, 0, NOWHERE) for wire in WIRES]
    for a, b in (random.sample(WIRES, 2) for _ in range(20)):
        cliffords += [Unitary(FIXED[random.choice("HSY")], (a,)), Unitary(FIXED["X"], (b,), (a,))]
    for kind in ("dense", "sparse", "stabiliser", "mps"):
        operations = cliffords if kind == "stabiliser" else random_operations(random)
        for factor in after(operations, kind).distinct_factors():
            converted = product([factor], shuffled(random), 256, Limits())
            for state in (converted, Sparse.of(converted, Limits())):
                assert factor.dense(Limits()).distance(state.dense(Limits())) < 1e-12


@settings(max_examples=20)
@given(randoms)
def test_interleaved_chains_are_canonical_and_have_one_wire_from_home(random):
    wires, cut = random.sample(WIRES, WIDTH), random.randint(2, WIDTH - 2)
    operations = [Prepare(wire, 0, NOWHERE) for wire in WIRES]
    for group in (wires[:cut], wires[cut:]):
        pairs = [*pairwise(group), tuple(random.sample(group, 2))]
        operations += [Unitary(random_gate(random, 2), pair) for pair in pairs]
    memory = after(operations, "mps")
    joined = product(memory.distinct_factors(), shuffled(random)._replace(unsorted=set()), 256, Limits())
    assert joined.dense(Limits()).arranged(WIRES).ravel() == close(vector(memory))
    sites, home = ([w for w in order if w != joined.chain.displaced] for order in (joined.wires, joined.chain.home))
    assert sites == home
    for site, tensor in enumerate(joined.chain.tensors):
        rows = tensor.reshape(len(tensor), -1) if site > joined.chain.centre else tensor.reshape(-1, tensor.shape[2]).T
        assert site == joined.chain.centre or rows @ rows.conj().T == close(np.eye(len(rows)))


@settings(max_examples=20)
@given(randoms)
def test_what_is_discarded_bounds_the_error(random):
    """The truncation is made coarse here, so that it is far above rounding."""
    operations = [Prepare(wire, 0, NOWHERE) for wire in WIRES]
    operations += [Unitary(random_gate(random, 2, 0.02), (wire, wire + 1)) for wire in WIRES[:-1]]
    operations += [Unitary(random_gate(random, 2, 0.02), ((3 * i) % 8, (3 * i + 3) % 8)) for i in range(12)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chain, "NOISE", 1e-3)
        patch.setattr("qlambda.quantum.states.memory.MAX_DISCARDED", math.inf)
        ours = after(operations, "mps")
    error = np.linalg.norm(vector(ours) - vector(after(operations, "dense")))
    assert 1e-5 < error <= ours.discarded < 30 * error


@settings(max_examples=20)
@given(randoms)
def test_equal_states_merge_whatever_the_order_of_their_chains(random):
    ladder = [Unitary(random_gate(random, 2), (wire, wire + 1)) for wire in WIRES[:-1]]
    start = after([*random_operations(random), *ladder], "mps")
    same, other = start.copy(), start.copy()
    same.apply([Unitary(FIXED["X"], (0,), (WIDTH - 1,))] * 2 + [Unitary(FIXED[name], (3,)) for name in "XYZ"])
    other.apply([Unitary(random_gate(random, 1, 1e-10), (3,))])
    (first,), (second,), (third,) = (each.distinct_factors() for each in (start, same, other))
    assert first.distance(second) < 1e-13 and merge_if_same(start, same)
    assert 1e-12 < first.distance(third) < 1e-8
