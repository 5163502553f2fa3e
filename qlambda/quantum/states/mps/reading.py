"""What can be read from a chain: outcomes, amplitudes, expectations, entropies and distances.

These functions may move the centre of a chain, but leave its state and the order of its wires alone.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.gates import FIXED
from qlambda.quantum.states.capacity import AMPLITUDE_BYTES, reserve_state
from qlambda.quantum.states.factors import Conditionals, Nonzeros, schmidt_entropy
from qlambda.quantum.states.mps.chain import Chain, direct_sum, times_left

_NO_AMPLITUDE = 1e-13
_WORKING_COPIES = 6
_SAMPLES = 16


def _squared_norms(rows: Array) -> Any:
    parts = rows.reshape(len(rows), -1).view(np.float64)
    return np.einsum("ij,ij->i", parts, parts)


def conditionals(chain: Chain, sites: Sequence[int], limits: Limits) -> Conditionals:
    """Measure some sites from left to right, for all the outcomes so far in one batch.

    Each outcome has a matrix `R`, where `R†R` is its unnormalised state on the next bond. The sites to the right are
    isometries, so the squared norm of `R` is the outcome's probability. `R` is one row until a site is traced out.
    """
    chain.move_centre(sites[0])
    tensors, measured = chain.tensors[sites[0] : sites[-1] + 1], set(sites)
    roots: Any = np.eye(len(tensors[0]), dtype=complex)[None]
    for site, tensor in enumerate(tensors, sites[0]):
        (count, rows, _), bond = roots.shape, tensor.shape[2]
        if (entries := 2 * count * rows * bond) > 2**16:
            limits.reserve(3 * AMPLITUDE_BYTES * entries, f"a list of {count:,} or more outcomes")
            limits.observer.progress(lambda: "measuring a matrix-product state")
        roots = (roots.reshape(count * rows, -1) @ tensor.reshape(len(tensor), -1)).reshape(count, rows, 2, bond)
        if site in measured:
            roots = np.ascontiguousarray(roots.swapaxes(1, 2)).reshape(2 * count, rows, bond)
            weights = _squared_norms(roots)
            chosen = yield weights[0::2], weights[1::2]
            roots = roots[chosen] / np.sqrt(weights[chosen])[:, None, None]
        else:
            roots = roots.reshape(count, 2 * rows, bond)
        if roots.shape[1] > 2 * bond:
            roots = np.linalg.qr(roots, mode="r")


def amplitudes(chain: Chain, limits: Limits, most: int | None = None) -> Nonzeros:
    """List the nonzero amplitudes. With `most`, follow only that many prefixes at each site, the likeliest ones."""
    chain.move_centre(0)
    rows, history, left_out = np.ones((1, 1), complex), [], 0.0
    for tensor in chain.tensors:
        needed = len(rows) * (_WORKING_COPIES * AMPLITUDE_BYTES * tensor.shape[2] + 5 * len(chain.wires))
        reserve_state(limits, needed, f"a state of {len(chain.wires)} entangled qubits with {len(rows):,} amplitudes")
        rows = (rows @ tensor.reshape(len(tensor), -1)).reshape(2 * len(rows), -1)
        weights = _squared_norms(rows)
        kept = np.flatnonzero(weights > _NO_AMPLITUDE**2 * weights.max())
        if most is not None and len(kept) > most:
            kept = np.sort(np.argsort(-(weights / weights.max()).round(9), kind="stable")[:most])
        weights[kept] = 0
        left_out += weights.sum()
        rows = rows[kept]
        history.append(kept.astype(np.int32))
    columns, ancestors = [], np.arange(len(rows))
    for chosen in reversed(history):
        columns.append((chosen[ancestors] & 1).astype(np.uint8))
        ancestors = chosen[ancestors] >> 1
    return Nonzeros(columns[::-1], rows[:, 0], math.sqrt(left_out))


def support_bits(chain: Chain) -> float:
    """Estimate the binary logarithm of the number of nonzero amplitudes, from the least likely of a few outcomes."""
    bits, draws = np.zeros(_SAMPLES), np.random.default_rng(0).random((len(chain.wires), _SAMPLES))
    levels = conditionals(chain, range(len(chain.wires)), chain.limits)
    prefixes, chosen = np.zeros(_SAMPLES, np.intp), None
    for draw in draws:
        zero, one = (weights[prefixes] for weights in (next(levels) if chosen is None else levels.send(chosen)))
        is_one = draw * (zero + one) >= zero
        bits -= np.log2(np.where(is_one, one, zero))
        prefixes, chosen = np.arange(_SAMPLES), 2 * prefixes + is_one
    return float(bits.max())


def _transferred(environment: Array, bra: Array, ket: Array) -> Array:
    """Extend the contraction of two chains by one site to the right."""
    return bra.reshape(-1, bra.shape[2]).conj().T @ times_left(environment, ket).reshape(-1, ket.shape[2])


def expectation(chain: Chain, letters: Mapping[int, str]) -> float:
    """Return the expectation of a Pauli string by site. The isometries outside its range cancel."""
    if not letters:
        return 1.0
    first, last = min(letters), max(letters)
    chain.move_centre(min(max(chain.centre, first), last))
    environment = np.eye(len(chain.tensors[first]), dtype=complex)
    for site, tensor in enumerate(chain.tensors[first : last + 1], first):
        image = matrix_of(FIXED[letters[site]]) @ tensor if site in letters else tensor
        environment = _transferred(environment, tensor, image)
    return float(environment.trace().real)


def entropy(chain: Chain, start: int, stop: int) -> float:
    """Return the entropy of a range of sites, from the matrix between its wires and the two bonds at its ends."""
    if stop == len(chain.wires):
        start, stop = 0, start
    if not stop:
        return 0.0
    chain.move_centre(start)
    outer = len(chain.tensors[start])
    root: Any = np.eye(outer, dtype=complex).reshape(1, -1)
    for tensor in chain.tensors[start:stop]:
        chain.reserve(2 * len(root) * outer * tensor.shape[2])
        grown = (root.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)).reshape(len(root), outer, 2, -1)
        root = grown.swapaxes(1, 2).reshape(2 * len(root), -1)
        if len(root) > root.shape[1]:
            root = np.linalg.qr(root, mode="r")
    return schmidt_entropy(root, chain.limits)


def overlap(bra: Chain, ket: Chain) -> complex:
    """Return the inner product of two chains with the same order of wires."""
    environment = np.ones((1, 1), complex)
    for first, second in zip(bra.tensors, ket.tensors, strict=True):
        environment = _transferred(environment, first, second)
    return complex(environment[0, 0])


def ray_distance(first: Chain, second: Chain) -> float:
    """Return the distance up to a global phase between chains with the same order, or infinity if it is large.

    It is the norm of their difference, found by QR, because the overlap alone would miss distances below 1e-8.
    """
    inner = overlap(first, second)
    if abs(inner) < 1 - 1e-9:
        return math.inf
    rest: Any = np.array([[inner / abs(inner), -1]])
    for site, pair in enumerate(zip(first.tensors, second.tensors, strict=True)):
        tensor = times_left(rest, direct_sum(*pair, False, site == len(first.wires) - 1))
        rest = np.linalg.qr(tensor.reshape(-1, tensor.shape[2]), mode="r")
    return float(abs(rest[0, 0]))
