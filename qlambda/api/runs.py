"""One run of a checked term, and all its runs at once."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from qlambda.checker.definitions import Definition
from qlambda.evaluator.values import show_value, value_order, wires_in
from qlambda.quantum.arrays import Array
from qlambda.quantum.states.kets import Ket
from qlambda.quantum.states.memory import Memory
from qlambda.views.numbers import UNICODE, show_probability
from qlambda.views.states import show_ket
from qlambda.views.style import Style
from qlambda.views.tallies import histogram
from qlambda.walks import single_run
from qlambda.walks.setting import Setting
from qlambda.walks.shortfalls import Shortfall


class Run:
    """A value, as its printed form, and the pure state of its qubits."""

    def __init__(self, value: str, ket: Ket, forgot_qubits: bool = False) -> None:
        self.value = value
        self.ket = ket
        self.forgot_qubits = forgot_qubits

    @cached_property
    def state(self) -> Array:
        """The amplitudes, with the value's qubits from left to right and the first the most significant."""
        return self.ket.vector()

    def __repr__(self) -> str:
        return "\n".join([self.value, *show_ket(self.ket, UNICODE)])


class Distribution(Mapping[str, float]):
    """The probability of each value. `unfinished` is the rest: divergence, or what was cut off."""

    def __init__(self, probabilities: dict[str, float], shortfall: Shortfall, states: list[tuple[Run, float]]) -> None:
        # Sorting a long table would take longer than finding it did.
        order = sorted(probabilities, key=value_order) if len(probabilities) < 10_000 else probabilities
        self._probabilities = {value: min(probabilities[value], 1.0) for value in order}
        self.unfinished = shortfall.unfinished
        self.shortfall = shortfall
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


def _numbered(wires: Sequence[int]) -> dict[int, str]:
    return {wire: f"q{number}" for number, wire in enumerate(wires)}


def run_once(subject: Definition, setting: Setting, seed: int | None) -> Run:
    machine, memory = setting.start(subject)
    run = single_run.Run(memory, single_run.seeded(seed))
    value = run.finish(machine)
    return Run(show_value(value), Ket.of(memory, _numbered(wires_in(value))), run.forgot_entangled_wires)


def distribution(subject: Definition, setting: Setting, tolerance: float, states: bool) -> Distribution:
    # Imported here, since one run of a small program should start at once.
    from qlambda.walks.control import ControlGraph
    from qlambda.walks.exact import Exact

    walk = Exact(ControlGraph(), setting.limits, tolerance, pure=states, keep_states=states)
    shortfall = walk.run(*setting.start(subject))
    pure = []
    for (value, _), bucket in sorted(walk.states.items(), key=lambda item: (value_order(item[0][0]), item[0][1])):
        kets = [(_without_phase(branch.memory), branch.weight) for branch in bucket.branches]
        pure += [(Run(value, ket), weight) for ket, weight in sorted(kets, key=lambda pair: _state_order(pair[0]))]
    return Distribution(walk.probabilities, shortfall, pure)


def _leading_indices(ket: Ket) -> list[int]:
    return [int((abs(amplitudes) > 1e-9).argmax()) for _, amplitudes in ket.factors]


def _state_order(ket: Ket) -> tuple[list[int], list[tuple[float, float]]]:
    """By the first basis state, and then the more positive amplitudes first."""
    firsts = (z for _, amplitudes in ket.factors for z in amplitudes[:16].round(9).tolist())
    return _leading_indices(ket), [(-z.real, -z.imag) for z in firsts]


def _without_phase(memory: Memory) -> Ket:
    """Branches merge whatever their phases, so each factor is turned to begin with a positive amplitude."""
    ket = Ket.of(memory, _numbered(sorted(memory.factors)))
    leading = [amplitudes[index] for (_, amplitudes), index in zip(ket.factors, _leading_indices(ket), strict=True)]
    turned = [
        (places, amplitudes * (abs(first) / first))
        for (places, amplitudes), first in zip(ket.factors, leading, strict=True)
    ]
    return ket._replace(factors=turned, phase=1 + 0j)
