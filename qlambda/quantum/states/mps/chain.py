"""A chain of tensors in mixed canonical form, and the steps that change it.

Schollwöck, "The density-matrix renormalization group in the age of matrix product states", §4, has the background.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qlambda.base.limits import Limits
from qlambda.quantum.arrays import Array
from qlambda.quantum.states.capacity import TooEntangled, reserve_state
from qlambda.quantum.states.factors import ROUNDING

NOISE = 2e-14
"""The greatest norm that one truncation discards. The rounding of a few hundred gates is as large."""

_CHECK_MEMORY_FROM = 2**12
_FACTOR_GATES_FROM = 16
_SVD_COPIES = 8


def _svd(matrix: Array) -> tuple[Array, Any, Array]:
    """Return the thin SVD. LAPACK's driver fails to converge on rare matrices, and a QR step first cures that."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        isometry, triangle = np.linalg.qr(matrix)
        right, values, left = np.linalg.svd(triangle.T, full_matrices=False)
        return isometry @ left.T, values, right.T


def times_left(matrix: Array, tensor: Array) -> Array:
    """Multiply a matrix into the left bond of a tensor."""
    return (matrix @ tensor.reshape(len(tensor), -1)).reshape(len(matrix), -1, tensor.shape[2])


def times_right(tensor: Array, matrix: Array) -> Array:
    """Multiply a matrix into the right bond of a tensor."""
    return (tensor.reshape(-1, len(matrix)) @ matrix).reshape(len(tensor), -1, matrix.shape[1])


class Chain:
    """A unit vector as a product of tensors, one at each site. Their axes are the left bond, a wire and the right bond.

    The tensors before `centre` are left isometries, and those after it are right isometries. So a change to the centre
    changes the state by the same norm, and what a truncation there discards is exactly its error. Arrays are replaced
    and never written to, so copies of a chain share them.

    `home` is the order of the wires that keeps the bonds small. The sites are in that order, except that one wire, the
    `displaced` one, may have been moved to meet another. If more could stay away, the order would drift, and the bonds
    of even a shallow circuit would grow exponentially.
    """

    __slots__ = ("centre", "discarded", "displaced", "home", "limits", "max_bond", "steps", "tensors", "wires")

    def __init__(self, wires: Iterable[int], tensors: list[Array], centre: int, max_bond: int, limits: Limits) -> None:
        self.wires = list(wires)
        self.home = tuple(self.wires)
        self.displaced: int | None = None
        self.tensors = tensors
        self.centre = centre
        self.max_bond = max_bond
        self.limits = limits
        self.discarded = 0.0
        """The sum of the norms that truncation has discarded since this object was made."""
        self.steps = 0
        """The number of matrix decompositions since then, each of which rounds."""

    def copy(self, limits: Limits | None = None) -> "Chain":
        twin = Chain((), self.tensors.copy(), self.centre, self.max_bond, limits or self.limits)
        twin.wires, twin.home, twin.displaced = self.wires.copy(), self.home, self.displaced
        return twin

    @property
    def size(self) -> int:
        return sum([tensor.nbytes + 128 for tensor in self.tensors])

    @property
    def error(self) -> float:
        """A bound on the error in norm from truncation and rounding, since this object was made."""
        return self.discarded + ROUNDING * self.steps

    def reserve(self, entries: int) -> None:
        """Check that there is room to decompose an array with this many entries, and report progress if it is large."""
        if entries >= _CHECK_MEMORY_FROM:
            purpose = f"a matrix-product state of {len(self.wires)} entangled qubits"
            reserve_state(self.limits, self.size + _SVD_COPIES * 16 * entries, purpose)
            self.limits.observer.progress(lambda: f"working on {purpose}")

    def move_centre(self, site: int) -> None:
        """Move the centre by QR decompositions, which leave the state as it is."""
        tensors = self.tensors
        self.steps += abs(site - self.centre)
        for here in range(self.centre, site):
            isometry, rest = np.linalg.qr(tensors[here].reshape(-1, tensors[here].shape[2]))
            tensors[here] = isometry.reshape(len(tensors[here]), -1, len(rest))
            tensors[here + 1] = times_left(rest, tensors[here + 1])
        for here in range(self.centre, site, -1):
            isometry, rest = np.linalg.qr(tensors[here].reshape(len(tensors[here]), -1).T)
            tensors[here] = isometry.T.reshape(len(rest), -1, tensors[here].shape[2])
            tensors[here - 1] = times_right(tensors[here - 1], rest.T)
        self.centre = site

    def split(self, matrix: Array, centre_goes_right: bool = True) -> tuple[Array, Array]:
        """Factor the centre, given as a matrix, through the smallest bond that loses only noise.

        One factor is an isometry, and the other is the new centre, with norm 1.
        """
        self.reserve(matrix.size)
        left, values, right = _svd(matrix)
        tails = (values * values)[::-1].cumsum()
        dropped = int(tails.searchsorted(NOISE**2, "right"))
        bond = len(values) - dropped
        if bond > self.max_bond:
            raise TooEntangled(f"needs a bond dimension above {self.max_bond}")
        self.steps += 1
        self.discarded += math.sqrt(tails[dropped - 1]) if dropped else 0.0
        values = values[:bond] / math.sqrt(tails[-1])
        if centre_goes_right:
            return np.ascontiguousarray(left[:, :bond]), values[:, None] * right[:bond]
        return left[:, :bond] * values, right[:bond].copy()

    def contracted(self, start: int, stop: int) -> Array:
        """Return the product of the tensors in a range of sites, with one axis for all their wires."""
        block = self.tensors[start]
        for tensor in self.tensors[start + 1 : stop]:
            block = (block.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)).reshape(
                len(block), -1, tensor.shape[2]
            )
        return block

    def take_block(self, start: int, stop: int) -> Array:
        """Move the centre into a range of sites, and return their product."""
        self.move_centre(min(max(self.centre, start), stop - 1))
        self.reserve(len(self.tensors[start]) * self.tensors[stop - 1].shape[2] << stop - start)
        return self.contracted(start, stop)

    def put_block(self, start: int, block: Array, centre_goes_right: bool = True) -> None:
        """Split a block that holds the centre into its sites. The centre ends at the last of them, or the first."""
        last = start + block.shape[1].bit_length() - 2
        if centre_goes_right:
            for site in range(start, last):
                isometry, rest = self.split(block.reshape(2 * len(block), -1))
                self.tensors[site] = isometry.reshape(len(block), 2, -1)
                block = rest.reshape(len(rest), -1, block.shape[2])
        else:
            for site in range(last, start, -1):
                rest, isometry = self.split(block.reshape(-1, 2 * block.shape[2]), False)
                self.tensors[site] = isometry.reshape(len(isometry), 2, -1)
                block = rest.reshape(len(block), -1, len(isometry))
        self.centre = last if centre_goes_right else start
        self.tensors[self.centre] = block

    def apply_to_pair(self, site: int, gate: Array, centre_goes_right: bool) -> None:
        """Apply a 4×4 unitary to a site and the next.

        A controlled gate is a sum of two products of one-qubit matrices, so it at most doubles the bond between them.
        Where the outer bonds are larger than that one, this saves decomposing the whole block.
        """
        self.move_centre(min(max(self.centre, site), site + 1))
        first, second = self.tensors[site : site + 2]
        if min(len(first), second.shape[2]) > len(second) >= _FACTOR_GATES_FROM:
            lefts, weights, rights = _svd(gate.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
            if (rest := math.hypot(*weights[2:])) < NOISE:
                self.discarded += rest
                self.reserve(4 * max(first.size, second.size))
                left = np.concatenate([term.reshape(2, 2) @ first for term in (lefts * weights).T[:2]], axis=2)
                right = np.concatenate([term.reshape(2, 2) @ second for term in rights[:2]])
                isometry, triangle = np.linalg.qr(right.reshape(len(right), -1).T)
                new, core = self.split(left.reshape(-1, len(right)) @ triangle.T, centre_goes_right)
                self.tensors[site] = new.reshape(len(first), 2, -1)
                self.tensors[site + 1] = (core @ isometry.T).reshape(len(core), 2, -1)
                self.centre = site + centre_goes_right
                return
        self.put_block(site, gate @ self.take_block(site, site + 2), centre_goes_right)

    def move_wire(self, source: int, target: int) -> None:
        """Move the wire at one site to another, by exchanging it with each wire on the way."""
        for site in range(source, target) if source < target else range(source - 1, target - 1, -1):
            block = self.take_block(site, site + 2)
            self.put_block(site, block.take((0, 2, 1, 3), axis=1), source < target)
            self.wires[site], self.wires[site + 1] = self.wires[site + 1], self.wires[site]

    def arrange(self, wires: Sequence[int]) -> None:
        """Move wires so that the chain begins with these, in this order."""
        for site, wire in enumerate(wires):
            if self.wires[site] != wire:
                self.move_wire(self.wires.index(wire, site), site)

    def restore(self) -> None:
        """Move the displaced wire home."""
        if self.displaced is not None:
            self.move_wire(self.wires.index(self.displaced), self.home.index(self.displaced))
            self.displaced = None

    def approach(self, wires: Sequence[int], recent: Collection[int]) -> None:
        """Move one of several wires beside the nearest of the others, and leave it there as the displaced one.

        If it is already displaced, it goes on from where it is. So a qubit that meets many others in turn passes each
        only once. Otherwise the outlier moves, and in a tie the one that is `recent`, since it may well be used again.
        """
        if self.displaced not in wires:
            self.restore()
        sites = sorted(map(self.wires.index, wires))
        if self.displaced is None:
            ends = [(sites[1] - sites[0], sites[0]), (sites[-1] - sites[-2], sites[-1])]
            *_, source = max((gap, self.wires[site] in recent, site) for gap, site in ends)
        else:
            source = self.wires.index(self.displaced)
        nearest = min((site for site in sites if site != source), key=lambda site: abs(site - source))
        wire, target = self.wires[source], nearest - 1 if source < nearest else nearest + 1
        self.move_wire(source, target)
        self.displaced = None if self.home[target] == wire else wire

    def gather(self, wires: Sequence[int]) -> int:
        """Bring wires to consecutive sites around the middle one, and return the first of those sites."""
        sites = sorted(map(self.wires.index, wires))
        first = last = sites[(len(sites) - 1) // 2]
        before, after = [site for site in sites if site < first], [site for site in sites if site > last]
        for site in reversed(before):
            self.move_wire(site, first := first - 1)
        for site in after:
            self.move_wire(site, last := last + 1)
        return first

    def apply_controlled(self, start: int, stop: int, act: Callable[[Array], Array], controls: Sequence[int]) -> None:
        """Apply a unitary to a range of sites where the `controls`, which are other sites, are all 1.

        The result is the state plus `act - 1` applied to its projection on those controls. A sum of two chains is their
        direct sum at each site, so this at most doubles the bonds, however many controls there are.
        """
        block = self.take_block(start, stop)
        merged = stop - start - 1
        sites = {site - merged if site > start else site for site in controls}
        first, last = min(start, *sites), max(start, *sites)
        self.tensors[start:stop] = [block]
        for site in range(first, last + 1):
            tensor = other = self.tensors[site]
            if site == start:
                other = act(tensor) - tensor
            elif site in sites:
                other = tensor * np.array([[0], [1]])
            self.reserve(4 * tensor.size)
            self.tensors[site] = direct_sum(tensor, other, site == first, site == last)
        self.centre = last
        self.move_centre(first)
        for site in range(first, last):
            tensor = self.tensors[site]
            isometry, rest = self.split(tensor.reshape(-1, tensor.shape[2]))
            self.tensors[site] = isometry.reshape(len(tensor), -1, len(rest))
            self.tensors[site + 1] = times_left(rest, self.tensors[site + 1])
        self.centre = last
        if merged:
            self.move_centre(start)
            self.tensors[start:start] = [block] * merged  # These only make room.
            self.put_block(start, self.tensors[stop - 1])

    def reverse(self) -> None:
        self.wires.reverse()
        self.home = self.home[::-1]
        self.tensors = [np.ascontiguousarray(tensor.T) for tensor in reversed(self.tensors)]
        self.centre = len(self.wires) - 1 - self.centre

    def interleave(self, guest: "Chain", places: Sequence[int]) -> None:
        """Take the tensor product with a chain that has no displaced wire. Each bond runs through the other's sites.

        The guest's wire `i` comes before `home[places[i]]`, or last if there is no such wire. `places` is sorted.
        """
        gaps = [self._site_for(place) for place in places]
        if self.centre < gaps[0]:
            guest.move_centre(0)
        else:  # All the guest's sites become left isometries, so the centre must not come before any of them.
            guest.move_centre(len(gaps) - 1)
            self.move_centre(max(self.centre, min(gaps[-1], len(self.wires) - 1)))
            self.centre = max(self.centre, gaps[-1] - 1) + len(gaps)
        outer_bonds = [len(self.tensors[gap]) if gap < len(self.wires) else 1 for gap in gaps]
        merged: list[Array] = []
        for tensor, outer, (previous, gap) in zip(guest.tensors, outer_bonds, pairwise([gaps[0], *gaps]), strict=True):
            merged += [self._side_by_side(each, _identity(len(tensor))) for each in self.tensors[previous:gap]]
            merged.append(self._side_by_side(_identity(outer), tensor))
        self.tensors[gaps[0] : gaps[-1]] = merged
        home = list(self.home)
        for wire, place, gap in reversed(list(zip(guest.wires, places, gaps, strict=True))):
            home.insert(place, wire)
            self.wires.insert(gap, wire)
        self.home = tuple(home)
        self.discarded += guest.discarded
        self.steps += guest.steps

    def _site_for(self, place: int) -> int:
        """The site that a place in `home` corresponds to: that of the next wire which is not displaced."""
        following = [wire for wire in self.home[place : place + 2] if wire != self.displaced]
        return self.wires.index(following[0]) if following else len(self.wires)

    def _side_by_side(self, first: Array, second: Array) -> Array:
        """Return the tensor product of a site and a bond that runs past it, given in either order."""
        if first.size == 1 or second.size == 1:
            return second if first.size == 1 else first
        if max(len(first) * len(second), first.shape[2] * second.shape[2]) > self.max_bond:
            raise TooEntangled(f"needs a bond dimension above {self.max_bond}")
        self.reserve(first.size * second.size)
        return np.asarray(np.kron(first, second), complex)


def _identity(bond: int) -> Array:
    """A bond as the tensor of a site without a wire."""
    return np.eye(bond, dtype=complex)[:, None, :]


def direct_sum(first: Array, second: Array, shares_left: bool, shares_right: bool) -> Array:
    """Return the tensor of the sum of two chains at one site. At the ends of their range, they share the outer bond."""
    left = len(first) if shares_left else len(first) + len(second)
    right = first.shape[2] if shares_right else first.shape[2] + second.shape[2]
    total = np.zeros((left, first.shape[1], right), complex)
    total[: len(first), :, : first.shape[2]] = first
    total[-len(second) :, :, -second.shape[2] :] += second
    return total
