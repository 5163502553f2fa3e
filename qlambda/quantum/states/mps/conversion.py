"""Between matrix-product states and the other kinds. Making one raises `TooEntangled` if a bond is too large."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array
from qlambda.quantum.gates import FIXED
from qlambda.quantum.operations import Unitary
from qlambda.quantum.states.capacity import MAX_BOND, StateTooWide, TooEntangled
from qlambda.quantum.states.factors import BASIS, Dense, Factor
from qlambda.quantum.states.mps.chain import Chain
from qlambda.quantum.states.mps.factor import MatrixProduct
from qlambda.quantum.states.mps.ordering import Ordering
from qlambda.quantum.states.mps.reading import overlap, support_bits
from qlambda.quantum.states.sparse import Sparse, fits_sparse

_SAMPLED_FROM = 18


def product(parts: Sequence[Factor], ordering: Ordering, max_bond: int, limits: Limits) -> MatrixProduct:
    """Return the tensor product of some factors, given from the narrowest up.

    Its wires are sorted by their ranks, except that a part which is a chain already may keep its own order.
    """
    *guests, host = [_chain_of(part, ordering, max_bond, limits) for part in parts]
    for guest in reversed(guests):
        _join(host, guest, ordering.ranks)
    return MatrixProduct(host, parts[-1].recent if isinstance(parts[-1], MatrixProduct) else ())


def listed_if_few(factor: Factor, limits: Limits) -> Factor:
    """Return a matrix-product state as a sparse one, unless a sample shows too many amplitudes. Leave other kinds."""
    if not isinstance(factor, MatrixProduct):
        return factor
    is_few = fits_sparse(limits, len(factor.wires), 1 << round(support_bits(factor.chain)))
    return Sparse.of(factor, limits) if is_few else factor


def _join(host: Chain, guest: Chain, ranks: Mapping[int, int]) -> None:
    """Put each of the guest's wires after the host's wire of the next lower rank, as far as the guest's order lets."""
    sign = 1 if ranks[host.home[0]] <= ranks[host.home[-1]] else -1
    guest.restore()
    if sign * ranks[guest.wires[0]] > sign * ranks[guest.wires[-1]]:
        guest.reverse()
    by_rank = sorted([(sign * ranks[wire], place) for place, wire in enumerate(host.home)])
    lower = [bisect(by_rank, (sign * ranks[wire],)) for wire in guest.wires]
    places = [by_rank[count - 1][1] + 1 if count else by_rank[0][1] for count in lower]
    host.interleave(guest, list(accumulate(places, max)))


def _chain_of(factor: Factor, ordering: Ordering, max_bond: int, limits: Limits) -> Chain:
    if isinstance(factor, MatrixProduct):
        chain = factor.chain.copy(limits)
        chain.max_bond = max_bond
        return chain if ordering.unsorted.isdisjoint(factor.wires) else _sorted_if_possible(chain, ordering)
    wires = sorted(factor.wires, key=ordering.ranks.__getitem__)
    if isinstance(factor, Dense):
        return _from_amplitudes(factor, wires, max_bond, limits)
    if factor.has_stabilisers:
        return _from_preparation(factor, wires, max_bond, limits)
    return _from_nonzeros(factor, wires, max_bond, limits)


def _sorted_if_possible(chain: Chain, ordering: Ordering) -> Chain:
    """Return a chain sorted by rank in the nearer direction, or as it is if a bond would grow too large on the way."""
    ordering.unsorted.difference_update(chain.wires)
    ranks, result = ordering.ranks, chain.copy()
    wires = sorted(chain.wires, key=ranks.__getitem__, reverse=ranks[chain.home[0]] > ranks[chain.home[-1]])
    try:
        result.arrange(wires)
    except StateTooWide:
        return chain
    result.home, result.displaced = tuple(wires), None
    return result


def _from_amplitudes(state: Dense, wires: Sequence[int], max_bond: int, limits: Limits) -> Chain:
    """Split a dense state. For a wide one, the rank of a sample of the middle cut first rules out most failures."""
    width, block = len(wires), state.arranged(wires).reshape(1, -1, 1)
    if width >= _SAMPLED_FROM:
        matrix, random = block.reshape(1 << width // 2, -1), np.random.default_rng(0)
        sample = matrix[np.ix_(*(random.permutation(size)[: max_bond + 8] for size in matrix.shape))]
        if np.linalg.matrix_rank(sample, tol=1e-13) > max_bond:
            raise TooEntangled(f"needs a bond dimension above {max_bond}")
    chain = Chain(wires, [block[:, :2]] * width, 0, max_bond, limits)
    chain.put_block(0, block.copy() if width == 1 else block)
    return chain


def _from_nonzeros(state: Factor, wires: Sequence[int], max_bond: int, limits: Limits) -> Chain:
    """Split off one wire at a time, in the given order.

    What is left is a matrix with a column for each basis state of the remaining wires that occurs.
    """
    columns, values, chain_error = state.nonzeros(limits)
    order = list(map(state.wires.index, wires))
    chain = Chain(wires, [], len(order) - 1, max_bond, limits)
    chain.discarded = chain_error
    # A suffix is numbered by its first bit and the number of the suffix after that.
    suffixes, numbers = [], np.zeros(len(values), np.intp)
    for position in reversed(order):
        keys = 2 * numbers + columns[position]
        occurs = np.bincount(keys) > 0
        suffixes.append(np.flatnonzero(occurs).astype(np.int32))
        numbers = (occurs.cumsum() - 1)[keys]
    rest: Array = np.zeros((1, len(values)), complex)
    rest[0, numbers] = values
    for suffix in reversed(suffixes):
        chain.reserve(2 * rest.size)
        block = np.zeros((len(rest), 2, suffix[-1] // 2 + 1), complex)
        block[:, suffix & 1, suffix >> 1] = rest
        isometry, rest = chain.split(block.reshape(2 * len(block), -1))
        chain.tensors.append(isometry.reshape(len(block), 2, -1))
    chain.tensors[-1] = chain.tensors[-1] * rest[0, 0]
    return chain


def _from_preparation(state: Factor, wires: Sequence[int], max_bond: int, limits: Limits) -> Chain:
    """Run the circuit that prepares a stabiliser state as a graph state, on a chain of its wires in this order."""
    zero = BASIS[0].reshape(1, 2, 1)
    result = MatrixProduct(Chain(wires, [zero] * len(wires), 0, max_bond, limits))
    discarded, steps, home_of = 0.0, 0, {wire: site for site, wire in enumerate(wires)}
    for name, positions in state.preparation():
        homes = [home_of[state.wires[position]] for position in positions]
        groups = sorted(map(sorted, zip(homes[::2], homes[1::2], strict=True))) if name == "CZ" else zip(homes)
        for group in groups:
            *controls, target = (result.wires.index(wires[home]) for home in group)
            result = result.apply(Unitary(FIXED[name.removeprefix("C")], (target,), tuple(controls)), limits)
            discarded, steps = discarded + result.discarded, steps + result.chain.steps
    chain = result.chain.copy(limits)
    chain.discarded, chain.steps = discarded, steps
    return chain


def fidelity(first: Sequence[Factor], second: Sequence[Factor], limits: Limits) -> tuple[float, float]:
    """Return the squared overlap of two products of factors on the same wires, and a bound on the error made here."""
    bra, ket = (product(parts, _end_to_end(parts), MAX_BOND, limits) for parts in (first, second))
    aligned = ket.in_order(bra.wires, limits)
    return abs(overlap(bra.chain, aligned)) ** 2, 2 * (bra.truncation + ket.truncation + aligned.error)


def _end_to_end(parts: Sequence[Factor]) -> Ordering:
    """Return the ordering that puts one factor after another."""
    rows = (part.chain.home if isinstance(part, MatrixProduct) else sorted(part.wires) for part in parts)
    return Ordering({wire: rank for rank, wire in enumerate(wire for row in rows for wire in row)}, set())
