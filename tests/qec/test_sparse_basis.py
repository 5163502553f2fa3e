"""The search for a basis in which the errors are the edges of a graph."""

from itertools import product
from random import Random

import pytest

from qlambda.qec.sparse_basis import sparse_basis, with_differences


@pytest.mark.parametrize("seed", range(6))
def test_a_scrambled_torus_is_a_graph_again(seed):
    size, random = 4 + seed, Random(seed)
    cells = list(product(range(size), repeat=2))
    edges = [
        1 << row * size + column | 1 << (row + down) % size * size + (column + right) % size
        for (row, column), (down, right) in product(cells, [(0, 1), (1, 0)])
    ]
    detectors = [1 << vertex for vertex in range(size * size - 1)]  # The last vertex is the sum of the others.
    for _ in range(2 * len(detectors)):
        source, target = random.sample(range(len(detectors)), 2)
        detectors[target] ^= detectors[source]

    def symptoms(basis):
        return [sum((edge & each).bit_count() % 2 << index for index, each in enumerate(basis)) for edge in edges]

    assert max(map(int.bit_count, symptoms(detectors))) > 2
    assert max(map(int.bit_count, symptoms(sparse_basis(detectors, symptoms(detectors), lambda: None)))) == 2


def test_a_constant_check_is_compared_with_the_round_before():
    """Two checks are measured in turn. A flip in one round shows in all the later outcomes of its check."""
    faults = [sum(1 << earlier for earlier in range(index % 2, index + 1, 2)) for index in range(40)]
    found = with_differences([1 << index for index in range(40)], faults)
    assert found == [1, 2, *(0b101 << index for index in range(38))]
