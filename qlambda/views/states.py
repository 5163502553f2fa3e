"""States in Dirac notation, and matrices."""

from collections.abc import Callable, Sequence

import numpy as np

from qlambda.quantum.arrays import Array
from qlambda.quantum.states.kets import Ket
from qlambda.views.numbers import LATEX, Notation, show_number

MAX_TERMS = 32
MAX_MATRIX = 16

_MAX_JOINED_QUBITS = 12
_MAX_FACTORS = 16
_CHUNK = 1 << 16


def _terms(amplitudes: Array) -> tuple[list[int], int]:
    """The largest amplitudes, by index, and how many are not zero. It makes no array as large as the state."""
    best, count = np.zeros(0, np.intp), 0
    for start in range(0, len(amplitudes), _CHUNK):
        sizes = np.abs(amplitudes[start : start + _CHUNK])
        count += int(np.count_nonzero(sizes > 1e-12))
        floor = abs(amplitudes[best[-1]]) if len(best) == MAX_TERMS else 0
        best = np.concatenate([best, start + np.flatnonzero(sizes > floor + 1e-12)])
        best = best[np.argsort(-np.abs(amplitudes[best]).round(12), kind="stable")[:MAX_TERMS]]
    return best.tolist(), count


def show_vector(amplitudes: Array, notation: Notation, phase: complex = 1, spell: Callable[[str], str] = str) -> str:
    """`spell` turns the bits of an index into what stands in its ket."""
    width = len(amplitudes).bit_length() - 1
    indices, count = _terms(amplitudes)
    pieces = []
    for bits, index in sorted((spell(f"{index:0{width}b}" if width else ""), index) for index in indices):
        number = show_number(complex(amplitudes[index] * phase), notation)
        size = number.removeprefix("-")
        pieces += [" - " if number != size else " + ", "" if size == "1" else f"{size} ", notation.ket.format(bits)]
    if count > len(indices):
        more = f"... ({count - len(indices):,} more terms)"
        pieces += [" + ", rf"\text{{{more}}}" if notation is LATEX else more]
    return "".join(["-" * (pieces[0] == " - "), *pieces[1:]]) if pieces else "0"


def show_ket(ket: Ket, notation: Notation, escape: Callable[[str], str] = str) -> list[str]:
    """An equation such as `|q0 q1⟩ = ...`, or for a large product state one for each factor."""

    def equation(positions: Sequence[int], amplitudes: Array, phase: complex) -> str:
        order = np.argsort(positions).tolist()
        names = (r"\," if notation is LATEX else " ").join(escape(ket.names[positions[i]]) for i in order)
        terms = show_vector(amplitudes, notation, phase, lambda bits: "".join(bits[i] for i in order))
        return f"{notation.ket.format(names)} = {terms}"

    if not ket.names:
        return []
    if len(ket.names) <= _MAX_JOINED_QUBITS:
        return [equation(range(len(ket.names)), ket.vector(), 1)]
    factors = sorted(ket.factors, key=lambda factor: min(factor[0]))
    lines = [equation(*factor, 1 if index else ket.phase) for index, factor in enumerate(factors[:_MAX_FACTORS])]
    more = f"... and {len(factors) - _MAX_FACTORS:,} more independent parts"
    return lines + [rf"\text{{{more}}}" if notation is LATEX else more] * (len(factors) > _MAX_FACTORS)


def show_matrix(matrix: Array, notation: Notation) -> list[str]:
    cells = [[show_number(complex(entry), notation) for entry in row] for row in matrix]
    if notation is LATEX:
        return [r"\begin{pmatrix}" + r" \\ ".join(map(" & ".join, cells)) + r"\end{pmatrix}"]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["[ " + "  ".join(map(str.rjust, row, widths)) + " ]" for row in cells]
