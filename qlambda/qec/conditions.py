"""The conditions of Pauli gates, split into feedback and noise.

A condition is put in algebraic normal form: an exclusive or of products of bits. A product of coins is noise, and a
single input or outcome is feedback. Any other product makes the circuit not Clifford.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.source import Span
from qlambda.qec.flattening import ConditionalPauli, FlatCircuit, segments
from qlambda.symbolic.bits import INPUT, NOT, XOR, BoolExpr, SymBit, cone

Monomial: TypeAlias = frozenset[int]
"""A product of bits, given by their serial numbers. The empty product is 1."""
Polynomial: TypeAlias = frozenset[Monomial]

_ONE: Polynomial = frozenset({frozenset()})
_MAX_PRODUCTS = 2**16
_MAX_COINS = 16


class SplitPauli(NamedTuple):
    """An X or a Z whose condition is either a polynomial in coins, or else 1, an input or an outcome."""

    letter: str
    wire: int
    condition: Polynomial
    is_noise: bool
    span: Span

    @property
    def coins(self) -> set[int]:
        return set().union(*self.condition) if self.is_noise else set()


class Conditions:
    """The algebraic normal forms of the conditions in one circuit."""

    def __init__(self, circuit: FlatCircuit) -> None:
        self.coins = {bit.serial: probability for bit, probability in circuit.coins.items()}
        self._aliases = circuit.aliases
        self._forms: dict[BoolExpr, Polynomial | None] = {0: frozenset(), 1: _ONE}
        """None stands for a form that is too long to compute."""
        for node in cone(step.condition for step in circuit.steps if isinstance(step, ConditionalPauli)):
            self._forms[node] = self._form_of(node)

    def _form_of(self, node: SymBit) -> Polynomial | None:
        """Compute the form of a node from those of its operands."""
        if node.kind == INPUT:
            while node in self._aliases:
                node = self._aliases[node]
            return frozenset({frozenset({node.serial})})
        first, last = self._forms[node.operands[0]], self._forms[node.operands[-1]]
        if first is None or last is None:
            return None
        if node.kind in (NOT, XOR):
            return first ^ (_ONE if node.kind == NOT else last)
        if len(first) * len(last) > _MAX_PRODUCTS:
            return None
        products = Counter(one | other for one in first for other in last)
        return frozenset(monomial for monomial, count in products.items() if count % 2)

    def split(self, paulis: Iterable[ConditionalPauli]) -> list[SplitPauli]:
        """Multiply consecutive Pauli gates, and split the X and the Z on each wire into independent parts."""
        sums: dict[tuple[str, int], dict[Monomial, Span]] = {}
        for letter, wire, condition, span in paulis:
            if (form := self._forms[condition]) is None:
                raise _not_a_parity(span)
            monomials = sums.setdefault((letter, wire), {})
            for monomial in sorted(form, key=sorted):
                if monomials.pop(monomial, None) is None:
                    monomials[monomial] = span
        return [part for (letter, wire), monomials in sums.items() for part in self._parts(letter, wire, monomials)]

    def _parts(self, letter: str, wire: int, monomials: Mapping[Monomial, Span]) -> Iterator[SplitPauli]:
        """Yield a gate for each known monomial of a condition, and one for each independent source of noise."""
        noise = []
        for monomial, span in monomials.items():
            if monomial and monomial <= self.coins.keys():
                noise.append(monomial)
            elif len(monomial) > 1:
                raise _not_a_parity(span)
            else:
                yield SplitPauli(letter, wire, frozenset({monomial}), False, span)
        for group in correlated_groups(noise):
            yield SplitPauli(letter, wire, frozenset(noise[index] for index in group), True, monomials[noise[group[0]]])


def coins_to_record(circuit: FlatCircuit) -> set[SymBit]:
    """The coins that Stim can treat as any other measurement: they are Clifford, and occur only in parities."""
    if not circuit.clifford_coins:
        return set()
    conditions = Conditions(circuit)
    parts = (part for paulis, _ in segments(circuit.steps) for part in conditions.split(paulis))
    multiplied = {coin for part in parts for monomial in part.condition if len(monomial) > 1 for coin in monomial}
    return {coin for coin in circuit.clifford_coins if coin.serial not in multiplied}


def _not_a_parity(span: Span) -> QLambdaError:
    message = "the condition of this gate is not a parity of inputs and outcomes, so the circuit is not Clifford"
    return error(
        "not-clifford", message, span, help="only measure the syndrome, and leave the correction to the decoder"
    )


def correlated_groups(coins: Sequence[Collection[int]]) -> list[list[int]]:
    """Partition the indices of the sets of coins that are not empty, so that different groups share no coin."""
    users: dict[int, list[int]] = {}
    for index, used in enumerate(coins):
        for coin in used:
            users.setdefault(coin, []).append(index)
    groups = []
    for first in list(users):
        group, pending = set[int](), [first]
        while pending:
            reached = set(users.pop(pending.pop(), ())) - group
            group |= reached
            pending += (coin for index in reached for coin in coins[index])
        if group:
            groups.append(sorted(group))
    return groups


def joint_distribution(paulis: Sequence[SplitPauli], coins: Mapping[int, float]) -> dict[tuple[int, ...], float]:
    """The probability of each possible choice of which of these gates the noise applies."""
    used = sorted({coin for pauli in paulis for coin in pauli.coins})
    if len(used) > _MAX_COINS:
        message = f"this noise depends on {len(used)} random bits together, and the limit is {_MAX_COINS}"
        raise error("no-circuit", message, paulis[0].span)
    distribution: dict[tuple[int, ...], float] = {}
    for values in product((False, True), repeat=len(used)):
        ones = {coin for coin, value in zip(used, values, strict=True) if value}
        if probability := math.prod(coins[coin] if coin in ones else 1 - coins[coin] for coin in used):
            applied = tuple(sum(monomial <= ones for monomial in pauli.condition) % 2 for pauli in paulis)
            distribution[applied] = distribution.get(applied, 0.0) + probability
    return distribution
