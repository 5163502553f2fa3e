"""TODD (Heyfron and Campbell, arXiv:1712.01557), with the faster linear algebra of Vandaele (arXiv:2407.08695).

T gates on a set of parities are determined, up to a Clifford gate, by the *signature tensor*: for each three inputs,
whether an odd number of the parities has all three. Adding a vector z to the parities in a subset y keeps the signature
if y has even size and its second moments vanish modulo z. If z is the sum of two parities and y has just one of them,
they become equal, and two T gates become an S gate. The parity 0 costs nothing, so it can always make y even.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import combinations, islice
from operator import itemgetter, xor
from random import Random

from qlambda.base.bit_masks import ones

_MOVES_TO_COMPARE = 48
_WORK, _MOST_RESTARTS = 50_000_000, 40
"""The search starts again until it has done this many row operations, so its result depends on no clock."""


def fewer_parities(parities: Sequence[int], tick: Callable[[], None]) -> list[int]:
    """Distinct parities with the same signature tensor, and as few as the search finds.

    After a greedy descent, the search descends again and again from a random point on its best way down so far.
    """
    search = _Search(tick)
    best = search.descent(list(parities))
    for _ in range(_MOST_RESTARTS if len(best) > 1 else 0):
        if search.work > _WORK:
            break
        start = int(search.random.random() ** 2 * (len(best) - 1))
        way = best[:start] + search.descent(best[start])
        if len(way[-1]) <= len(best[-1]):
            best = way
    return best[-1]


class _Echelon:
    """Vectors in echelon form. The low `tracked` bits of a vector say which parities it was made from."""

    def __init__(self, tracked: int) -> None:
        self.tracked = tracked
        self.rows: dict[int, int] = {}

    def dependencies(self, vectors: Iterable[int]) -> list[int]:
        """Add vectors, and return the nonzero tracked bits of those that depend on earlier ones."""
        rows, tracked, found = self.rows, self.tracked, []
        for vector in vectors:
            while (length := vector.bit_length()) in rows:
                vector ^= rows[length]
            if length > tracked:
                rows[length] = vector
            elif vector:
                found.append(vector)
        return found

    def remainder(self, vector: int) -> int:
        """The vector with every pivot cleared, which is a linear function of it."""
        for length in sorted(self.rows, reverse=True):
            if vector >> length - 1 & 1:
                vector ^= self.rows[length]
        return vector


class _Search:
    """A randomised greedy descent."""

    def __init__(self, tick: Callable[[], None]) -> None:
        self.tick = tick
        self.random = Random(0)
        self.work = 0

    def descent(self, parities: list[int]) -> list[list[int]]:
        """Take the best of the first few moves, until there is none. Return all the sets of parities on the way."""
        way = [parities]
        while True:
            parities = self.random.sample(parities, len(parities))
            if not (results := list(islice(self._moves(parities), _MOVES_TO_COMPARE))):
                return way
            self.work += len(results) * len(parities) ** 2 // 16
            way.append(parities := min(results, key=lambda result: (_rank_of_moments(result), -len(result))))

    def _moves(self, parities: Sequence[int]) -> Iterator[list[int]]:
        """Yield the parities after each of some moves that save T gates."""
        count, size = len(parities), max(parities, default=0).bit_length()
        moments = _Echelon(count)
        always = moments.dependencies(_moments(parity) << count | 1 << index for index, parity in enumerate(parities))
        # The moments that vanish modulo z are spanned by z·eᵀ + e·zᵀ for each unit vector e, and by z·zᵀ, which only
        # exchanges the two parities. The former are linear in z.
        units = [[0] * size for _ in range(size)]
        for a, b in combinations(range(size), 2):
            entry = _moments(1 << a | 1 << b) ^ _moments(1 << a) ^ _moments(1 << b)
            units[a][b] = units[b][a] = moments.remainder(entry << count)
        spans = [[reduce(xor, (row[a] for a in ones(parity)), 0) for row in units] for parity in [*parities, 0]]
        self.work += size * size * count
        pairs_by_shift: dict[int, list[tuple[int, int]]] = {}
        for (first, one), (second, other) in combinations(enumerate([*parities, 0]), 2):
            pairs_by_shift.setdefault(one ^ other, []).append((first, second))
        for shift, pairs in sorted(pairs_by_shift.items(), key=lambda item: -len(item[1])):
            self.tick()
            self.work += size * size // 4
            first, second = pairs[0]
            subsets = always + _Echelon(count).dependencies(map(xor, spans[first], spans[second]))
            even = (subset | subset.bit_count() % 2 << count for subset in subsets)
            saving, subset = max(
                ((_saving(each, pairs, count), each) for each in even), key=itemgetter(0), default=(0, 0)
            )
            if saving > 0:
                shifted = Counter(
                    each ^ shift if subset >> index & 1 else each for index, each in enumerate([*parities, 0])
                )
                yield sorted(parity for parity, times in shifted.items() if parity and times % 2)


def _saving(subset: int, pairs: Sequence[tuple[int, int]], zero: int) -> int:
    """The T gates that are saved by adding z to a subset. `pairs` have the sum z, and `zero` is the index of 0."""
    split = [second for first, second in pairs if (subset >> first ^ subset >> second) & 1]
    is_paired = any(second == zero for _, second in pairs)
    return 2 * len(split) - (zero in split if is_paired else subset >> zero)


@lru_cache(maxsize=1 << 14)
def _moments(parity: int) -> int:
    """The lower triangle of the matrix v·vᵀ, row by row, as a mask."""
    return sum((parity & (2 << row) - 1) << row * (row + 1) // 2 for row in ones(parity))


def _rank_of_moments(parities: Sequence[int]) -> int:
    """The rank of the parities' moments. The lower it is, the more subsets suit every z, and the longer a descent."""
    echelon = _Echelon(0)
    echelon.dependencies(map(_moments, parities))
    return len(echelon.rows)
