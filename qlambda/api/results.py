"""What running a term gives back."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from qlambda.evaluator.values import value_order
from qlambda.quantum.kernels.narrow import Array
from qlambda.quantum.states.kets import Ket
from qlambda.views.numbers import ASCII, UNICODE, Notation, show_probability
from qlambda.views.states import show_ket, show_vector
from qlambda.views.style import Style
from qlambda.views.tallies import histogram

if TYPE_CHECKING:
    from qlambda.machine.small_step import Configuration


class Run:
    """A value, as its printed form, and the pure state of its qubits."""

    def __init__(self, value: str, ket: Ket, forgot_qubits: bool = False) -> None:
        self.value = value
        self._ket = ket
        self._forgot_qubits = forgot_qubits

    @cached_property
    def state(self) -> Array:
        """The amplitudes, with the value's qubits from left to right and the first the most significant."""
        return self._ket.vector()

    def __repr__(self) -> str:
        return "\n".join([self.value, *show_ket(self._ket, UNICODE)])


class Distribution(Mapping[str, float]):
    """The probability of each value. `unfinished` is the rest: divergence, or what was cut off."""

    def __init__(
        self, probabilities: dict[str, float], unfinished: float, exhausted: bool, states: list[tuple[Run, float]]
    ) -> None:
        # Sorting a long table would take longer than finding it did.
        order = sorted(probabilities, key=value_order) if len(probabilities) < 10_000 else probabilities
        self._probabilities = {value: min(probabilities[value], 1.0) for value in order}
        self.unfinished = unfinished
        self._exhausted = exhausted
        self.states = states
        """If they were asked for: each value with a pure state, and the probability of the two."""

    def __getitem__(self, value: str) -> float:
        return self._probabilities[value]

    def __iter__(self) -> Iterator[str]:
        return iter(self._probabilities)

    def __len__(self) -> int:
        return len(self._probabilities)

    def __repr__(self) -> str:
        lines = histogram(self, show_probability, Style(unicode=True))
        return "\n".join(lines + [f"unfinished: {show_probability(self.unfinished)}"] * (self.unfinished > 0))


class Step:
    """A configuration `[Q, L, M]`, with the rule that led to it and the probability of that step."""

    def __init__(self, configuration: "Configuration") -> None:
        self._configuration = configuration
        self.rule = configuration.rule
        self.probability = configuration.probability
        self.qubits = tuple(f"q{wire}" for wire in configuration.array.wires)
        """`L`: the variable of each qubit of `Q`, in order."""

    @cached_property
    def state(self) -> Array:
        """`Q`."""
        return self._configuration.array.vector()

    @property
    def term(self) -> str:
        """`M`."""
        return self._term(unicode=False)

    def _term(self, unicode: bool) -> str:
        from qlambda.syntax.printer import show_term
        from qlambda.syntax.substitution import avoiding_capture

        return show_term(avoiding_capture(self._configuration.term, self.qubits), unicode)

    def _dirac(self, notation: Notation) -> str:
        array = self._configuration.array

        def spell(bits: str) -> str:
            bit_of = dict(zip(array.axes, bits, strict=True)) | {wire: str(bit) for wire, bit in array.collapsed}
            return "".join(bit_of[wire] for wire in array.wires)

        return show_vector(array.tensor.reshape(-1), notation, spell=spell)

    def _show(self, notation: Notation, unicode: bool) -> str:
        return f"[{self._dirac(notation)}, {notation.ket.format(' '.join(self.qubits))}, {self._term(unicode)}]"

    def __repr__(self) -> str:
        return self._show(ASCII, unicode=False)
