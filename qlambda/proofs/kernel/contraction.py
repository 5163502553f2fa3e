"""What the rules leave of a path sum, evaluated in doubles as a tensor network.

Each term of the phase is a small tensor. Variables are summed out one at a time (bucket elimination), each time the one
with the fewest neighbours.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qlambda.proofs.kernel.angles import FULL, QUARTER, RADIAN, Angle
from qlambda.proofs.kernel.grids import Points, values_at
from qlambda.proofs.kernel.path_sums import PathSum
from qlambda.proofs.kernel.xag import Parity, parity_of
from qlambda.quantum.arrays import Array

MOST_AXES = 21

_POINT = -1
"""The variable that runs over the points of a grid. It sorts first, and is the only one with more than two values."""

_LONGEST_PARITY = 5
_SINGLE_PRECISION_DRIFT = 1e-3
_CZ = np.array([[1, 1], [1, -1]], complex)


class TooWide(Exception):
    """A contraction would need too large a tensor, or would lose too many digits, or has an unknown angle."""


class _Tensor(NamedTuple):
    """An array with an axis for each of some variables, in ascending order."""

    variables: tuple[int, ...]
    values: Array


def contracted(path_sum: PathSum, axes: Sequence[int] = (), points: Points | None = None) -> Array:
    """The amplitudes of a sum without outputs, summed over all its variables but `axes`.

    With values for the unknown reals, the result has a first axis for the points.
    """
    tensors = [_Tensor((variable,), np.ones(2, complex)) for variable in path_sum.held_by]
    shape, most_axes = (2,) * len(axes), MOST_AXES
    if points:
        count = len(next(iter(points.values())))
        tensors.append(_Tensor((_POINT,), np.ones(count, complex)))
        axes, shape, most_axes = [_POINT, *axes], (count, *shape), MOST_AXES + 2 - count.bit_length()
    if path_sum.is_zero:
        return np.zeros(shape, complex)
    tensors = [*_tensors(path_sum, points), *tensors]
    order = _elimination_order(tensors, axes, most_axes)
    # Rounding errors grow in proportion to the precision, so a run in single precision shows how large they are.
    double, single = (_in_order(path_sum, tensors, order, axes, dtype) for dtype in (np.complex128, np.complex64))
    if not np.abs(double - single).max() < _SINGLE_PRECISION_DRIFT * max(np.abs(double).max(), 1 / double.size):
        raise TooWide
    return double


def _tensors(path_sum: PathSum, points: Points | None) -> Iterator[_Tensor]:
    """A tensor for each term of the phase and each condition."""
    graph, phase = path_sum.graph, path_sum.phase

    def exponential(angle: Angle) -> complex | Array:
        if isinstance(angle, int):
            return complex(np.exp(1j * (angle % FULL / RADIAN)))
        if not points or any(monomial not in points for monomial, _ in angle.unknown.terms):
            raise TooWide
        return np.asarray(exponential(angle.known) * np.exp(1j * values_at(angle.unknown, points)))

    def choice(variables: tuple[int, ...], is_one: Any, where_zero: Any, where_one: Any) -> _Tensor:
        """The tensor with one of two values in each entry. A value may be an array, with an entry for each point."""
        if np.ndim(where_one):
            variables = _POINT, *variables
            where_zero, where_one = (
                np.reshape(value, (-1,) + (1,) * np.ndim(is_one)) for value in (where_zero, where_one)
            )
        return _Tensor(variables, np.where(is_one, where_one, where_zero).astype(complex))

    def of_product(factors: Sequence[Parity], where_zero: complex, where_one: complex | Array) -> _Tensor:
        variables = tuple(sorted({variable for factor in factors for variable in graph.support(factor)}))
        if len(variables) > MOST_AXES:
            raise TooWide
        graph.tick()
        columns = dict(zip(variables, np.indices((2,) * len(variables), np.uint8, sparse=True), strict=True))
        values = math.prod(graph.evaluated(factors, columns, np.ones((1,) * len(variables), np.uint8)))
        return choice(variables, values, where_zero, where_one)

    def of_parity(parity: Parity, where_zero: complex, where_one: complex | Array) -> Iterator[_Tensor]:
        if len(parity) <= _LONGEST_PARITY:
            yield of_product([parity], where_zero, where_one)
            return
        # Any function of a parity is a + b (-1)^parity, which is a sum over one more variable of small tensors.
        helper = graph.variable()
        yield choice((helper,), [0, 1], (where_zero + where_one) / 2, (where_zero - where_one) / 2)
        yield from (of_product([parity_of(helper), parity_of(atom)], 1, -1) for atom in parity)

    yield choice((), 1, 0, exponential(phase.constant))
    s_terms = [(parity_of(atom), count * QUARTER) for atom, count in phase.s_terms.items()]
    for parity, angle in [*phase.gadgets.items(), *s_terms]:
        yield from of_parity(parity, 1, exponential(angle))
    for parity in path_sum.conditions:
        yield from of_parity(parity, 1, 0)
    for atom, others in phase.cz_terms.items():
        for other in (other for other in others if other > atom):
            if atom in path_sum.held_by and other in path_sum.held_by:
                yield _Tensor((atom, other), _CZ)
            else:
                yield of_product([parity_of(atom), parity_of(other)], 1, -1)


def _elimination_order(tensors: Sequence[_Tensor], axes: Sequence[int], most_axes: int) -> list[int]:
    """The minimum-degree order of the variables that are summed out."""
    neighbours: dict[int, set[int]] = {}
    for tensor in tensors:
        for variable in tensor.variables:
            neighbours.setdefault(variable, set()).update(tensor.variables)
    heap = sorted((len(around), variable) for variable, around in neighbours.items() if variable not in axes)
    order = []
    while heap:
        degree, variable = heapq.heappop(heap)
        if variable not in neighbours or degree != len(neighbours[variable]):
            continue  # The entry is out of date.
        if degree > most_axes + 1:
            raise TooWide
        order.append(variable)
        around = neighbours.pop(variable) - {variable}
        for other in around:
            neighbours[other] = (neighbours[other] | around) - {variable}
            if other not in axes:
                heapq.heappush(heap, (len(neighbours[other]), other))
    return order


def _product(tensors: Sequence[_Tensor], dtype: Any) -> _Tensor:
    variables = tuple(sorted({variable for tensor in tensors for variable in tensor.variables}))
    result = np.ones((1,) * len(variables), dtype)
    for tensor in sorted(tensors, key=lambda tensor: tensor.variables[::-1]):
        sizes = dict(zip(tensor.variables, tensor.values.shape, strict=True))
        shape = [sizes.get(variable, 1) for variable in variables]
        result = result * tensor.values.astype(dtype, copy=False).reshape(shape)
    return _Tensor(variables, result)


@np.errstate(over="ignore", invalid="ignore")  # Single precision may overflow, and the caller rejects the result.
def _in_order(
    path_sum: PathSum, tensors: Sequence[_Tensor], order: Sequence[int], axes: Sequence[int], dtype: Any
) -> Array:
    """Contract a network. Each intermediate tensor is scaled to a largest entry of 1, so that nothing overflows."""
    rank = {variable: index for index, variable in enumerate(order)}
    buckets: list[list[_Tensor]] = [[] for _ in range(len(order) + 1)]
    log2_scale = path_sum.sqrt2_exponent / 2

    def put_in_bucket(tensor: _Tensor) -> None:
        buckets[min([rank.get(variable, len(order)) for variable in tensor.variables], default=-1)].append(tensor)

    for tensor in tensors:
        put_in_bucket(tensor)
    for variable, bucket in zip(order, buckets, strict=False):
        path_sum.graph.tick()
        variables, values = _product(bucket, dtype)
        values = values.sum(variables.index(variable))
        largest = float(np.abs(values).max()) or 1.0
        log2_scale += math.log2(largest)
        put_in_bucket(_Tensor(tuple([other for other in variables if other != variable]), values / largest))
        bucket.clear()
    variables, values = _product(buckets[-1], dtype)
    factor = 2.0 ** min(log2_scale, 1000)
    result: Array = values.transpose([variables.index(variable) for variable in axes]).astype(complex) * factor
    return result
