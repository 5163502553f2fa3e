"""Which kind of factor holds a state. The choice changes how long a run takes, and nothing else."""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, reduce
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from qlambda.base.limits import Limits
from qlambda.quantum.kernels.indexing import interleaved_product, reordered
from qlambda.quantum.operations import Oracle, Unitary
from qlambda.quantum.states.capacity import MAX_BOND, KindThresholds, StateTooWide, fits_dense, reserve_dense
from qlambda.quantum.states.factors import BASIS, ROUNDING, Dense, Factor
from qlambda.quantum.states.outlook import Outlook
from qlambda.quantum.states.sparse import Sparse, fits_sparse, is_branching, reserve_sparse

if TYPE_CHECKING:
    from qlambda.quantum.states.stabiliser import Stabiliser


AUTOMATIC = KindThresholds()
WITH_PHASE = AUTOMATIC._replace(stabiliser_from=math.inf)
"""Thresholds that never choose a stabiliser factor, so that the global phase is kept."""

_MOST_TO_RECOGNISE = 2**17
_GROWTH_BEFORE_RETRY = 4
_SPARSE_BITS = 20
"""A state that is heading for at most 2 to this many nonzero amplitudes does well enough as a sparse one."""
_WIDE_AMONG_MANY = 19


@cache
def has_stim() -> bool:
    return find_spec("stim") is not None


def dense_product(parts: Sequence[Factor], limits: Limits) -> Dense:
    """Return the tensor product of some factors as a dense one.

    Their wires are merged by number. Most results list their qubits in that order, and then need no transposition.
    """
    if len(parts) == 1:
        return parts[0].dense(limits)
    reserve_dense(limits, sum([len(part.wires) for part in parts]))
    wires, amplitudes = tuple[int, ...](), BASIS[0, :1]
    for part in parts:
        added = part.dense(limits).amplitudes
        merged = tuple(heapq.merge(wires, part.wires))
        amplitudes = interleaved_product(amplitudes, added, [wire in part.wires for wire in merged]) if wires else added
        wires = merged
    return Dense.owning(wires, amplitudes)


def _stabiliser_product(parts: Sequence[Factor], limits: Limits) -> "Stabiliser | None":
    """Return the tensor product of some factors as a stabiliser one, or None if one is not recognised as such."""
    from qlambda.quantum.states.cliffords import NEAR_CLIFFORD, preparation_of
    from qlambda.quantum.states.stabiliser import Stabiliser

    base = next((part for part in reversed(parts) if isinstance(part, Stabiliser)), None) or Stabiliser.empty()
    others, circuits = [part for part in parts if part is not base], list[Sequence[tuple[str, Sequence[int]]]]()
    truncation = 0.0
    for part in others:
        if isinstance(part, Stabiliser):
            circuits.append(part.preparation())
        elif (
            part.count <= _MOST_TO_RECOGNISE
            and (gates := preparation_of(sparse := Sparse.of(part, limits))) is not None
        ):
            circuits.append(gates)
            truncation += sparse.truncation + (NEAR_CLIFFORD if sparse.count > 1 else 0.0)
        else:
            return None
    for part, circuit in zip(others, circuits, strict=True):
        base = base.extended(part.wires, circuit)
    base.truncation = truncation
    return base


def _is_clifford(operation: Unitary | Oracle) -> bool:
    from qlambda.quantum.states.cliffords import tableau_of

    return tableau_of(operation) is not None


def _may_be_stabiliser(factor: Factor) -> bool:
    """Whether the first nonzero amplitudes differ only by powers of i, as in any stabiliser state.

    This cheap check rules most states out without loading Stim.
    """
    values = factor.stored_amplitudes()[:4096]
    values = values[np.abs(values) > ROUNDING]
    if not len(values):
        return not factor.is_local
    return bool(np.ptp(np.abs(values)) < 1e-12 and np.abs((values / values[0]) ** 4 - 1).max() < 1e-6)


def product_for(
    operation: Unitary | Oracle, parts: Sequence[Factor], kinds: KindThresholds, limits: Limits, outlook: Outlook
) -> Factor:
    """Return the tensor product of the parts, in the best kind of factor that can apply this operation.

    The parts must be sorted from the narrowest up.
    """
    width, has_stabiliser = sum(len(part.wires) for part in parts), any(part.has_stabilisers for part in parts)
    has_mps = any(part.is_local for part in parts)
    if width < min(kinds.sparse_from, kinds.stabiliser_from, kinds.mps_from) and not (has_stabiliser or has_mps):
        return dense_product(parts, limits)

    def is_all_clifford() -> bool:
        return all(map(_may_be_stabiliser, parts)) and has_stim() and _is_clifford(operation)

    count = 0 if has_stabiliser else math.prod(part.count for part in parts)
    is_worth_it = has_stabiliser or (width >= kinds.stabiliser_from and count >= kinds.stabiliser_amplitudes)
    if is_worth_it and is_all_clifford() and (product := _stabiliser_product(parts, limits)) is not None:
        return product
    count = count or math.prod(part.count for part in parts)
    if not has_mps:
        may_become_stabiliser = width < kinds.stabiliser_from < math.inf and fits_dense(limits, width)
        prefers_mps = _prefers_mps(operation, parts, count, kinds, limits, outlook)
        if not prefers_mps or (may_become_stabiliser and is_all_clifford()):
            return _listed_product(parts, count, kinds, limits)
    from qlambda.quantum.states.mps import conversion

    max_bond = _max_bond(max(width, outlook.forecast(parts[0].wires[0]).width), kinds, limits)
    try:
        return conversion.product(parts, outlook.ordering(), max_bond, limits)
    except StateTooWide as failure:
        return instead_of_mps(parts, failure, kinds, limits, outlook)


def _is_sparse(width: int, count: int, kinds: KindThresholds) -> bool:
    return width >= kinds.sparse_from and count / (1 << width) <= kinds.sparse_share


def _listed_product(parts: Sequence[Factor], count: int, kinds: KindThresholds, limits: Limits) -> Factor:
    """Return the tensor product, which has `count` nonzero amplitudes, as a dense or a sparse factor."""
    width = sum(len(part.wires) for part in parts)
    if not _is_sparse(width, count, kinds) and (fits_dense(limits, width) or count >> width - 4):
        return dense_product(parts, limits)
    reserve_sparse(limits, width, count)
    return reduce(Sparse.times, [Sparse.of(part, limits) for part in reversed(parts)])


def _prefers_mps(
    operation: Unitary | Oracle,
    parts: Sequence[Factor],
    count: int,
    kinds: KindThresholds,
    limits: Limits,
    outlook: Outlook,
) -> bool:
    """Whether to try a matrix-product state for a product that would otherwise be dense or sparse."""
    width = sum(len(part.wires) for part in parts)
    if width < kinds.mps_from:
        return False
    is_sparse = _is_sparse(width, count, kinds)
    if not (fits_sparse(limits, width, 4 * count) if is_sparse else fits_dense(limits, width)):
        return True
    if sum(part.size for part in parts) < _GROWTH_BEFORE_RETRY * outlook.failed_at:
        return False
    if is_sparse:
        is_growing = count >= kinds.mps_amplitudes and (len(parts) > 1 or is_branching(operation))
        return is_growing and outlook.forecast(parts[0].wires[0]).support_bits > _SPARSE_BITS
    if width >= kinds.mps_heading_for:
        return True
    final_width, support_bits = outlook.forecast(parts[0].wires[0])
    if support_bits <= _SPARSE_BITS and _is_sparse(final_width, 1 << support_bits, kinds):
        return False
    # What comes after the next measurement is unknown, so a factor that is wide already may take in any wire.
    reach = max(final_width, len(outlook.factors)) if width >= _WIDE_AMONG_MANY else final_width
    return reach >= kinds.mps_heading_for or not fits_dense(limits, reach)


def _max_bond(width: int, kinds: KindThresholds, limits: Limits) -> int:
    """Return the bond dimension at which a matrix-product state that is heading for this width gives up.

    A gate costs about its cube, and on a dense state it costs about `2 ** (width - 11)` in the same unit.
    """
    if not fits_dense(limits, width):
        return MAX_BOND
    return min(max(int(2 ** ((width - 11) / 3)), kinds.mps_least_bond), MAX_BOND)


def instead_of_mps(
    parts: Sequence[Factor], failure: StateTooWide, kinds: KindThresholds, limits: Limits, outlook: Outlook
) -> Factor:
    """Return the tensor product in another kind, after a matrix-product state has failed. Or raise both reasons."""
    from qlambda.quantum.states.mps.conversion import listed_if_few

    width = sum(len(part.wires) for part in parts)
    if not fits_dense(limits, width):
        with suppress(StateTooWide):
            parts = [listed_if_few(part, limits) for part in parts]
    try:
        product = _listed_product(parts, math.prod(part.count for part in parts), kinds, limits)
    except StateTooWide as other:
        cause = other.diagnostics[0]
        raise StateTooWide([evolve(cause, message=f"{cause.message}; {failure.diagnostics[0].message}")]) from None
    outlook.failed_at = product.size
    if isinstance(product, Dense) and any(part.is_local for part in parts):
        # In the order of their numbers, the wires draw the same outcomes from a seed as if they had always been dense.
        amplitudes = reordered(product.amplitudes, np.argsort(product.wires).tolist(), in_place=True)
        return Dense.owning(tuple(sorted(product.wires)), amplitudes)
    return product
