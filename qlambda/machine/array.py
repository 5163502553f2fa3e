"""The quantum array `Q` and the linking function `L` of the small-step machine, as one dense state vector."""

from collections.abc import Container

import numpy as np
from attrs import evolve, frozen

from qlambda.base.diagnostics import error
from qlambda.base.limits import Limits
from qlambda.base.source import NOWHERE
from qlambda.quantum.arrays import Array, matrix_of
from qlambda.quantum.kernels.narrow import oracle_permutation
from qlambda.quantum.operations import Marker, Operation, Oracle, Prepare, Release, Unitary, wires_of
from qlambda.quantum.states.capacity import AMPLITUDE_BYTES
from qlambda.quantum.states.memory import DIRTY, NEGLIGIBLE


@frozen(eq=False)
class QuantumArray:
    """An immutable pure state. Axis i of `tensor` belongs to the wire `axes[i]`.

    As in Valiron's Table 1, a measured qubit stays in `Q`. It is then in a basis state, so it has no axis, and is
    listed in `collapsed` as a wire and a bit.
    """

    limits: Limits
    tensor: Array
    axes: tuple[int, ...] = ()
    collapsed: tuple[tuple[int, int], ...] = ()

    @staticmethod
    def empty(limits: Limits) -> "QuantumArray":
        return QuantumArray(limits, np.ones((), complex))

    @property
    def wires(self) -> list[int]:
        return sorted([*self.axes, *(wire for wire, _ in self.collapsed)])

    def with_axes_for(self, wires: Container[int | None]) -> "QuantumArray":
        """Return the same state, in which each measured qubit among `wires` has an axis again."""
        array = evolve(self, collapsed=tuple((wire, bit) for wire, bit in self.collapsed if wire not in wires))
        for wire, bit in self.collapsed:
            if wire in wires:
                array = array.after(Prepare(wire, bit, NOWHERE))
        return array

    def after(self, operation: Operation) -> "QuantumArray":
        """Return the state after an operation. Releasing an ancilla that is not in state 0 is a run-time error."""
        match operation:
            case Prepare(wire, bit):
                width = len(self.axes) + 1
                self.limits.reserve(4 * AMPLITUDE_BYTES << width, f"tracing a state of {width} qubits")
                return evolve(self, tensor=np.multiply.outer(self.tensor, np.eye(2)[bit]), axes=(*self.axes, wire))
            case Release(wire, span):
                state_after = {}
                for bit, probability, array in self.measured(wire):
                    if bit == 1 and probability > DIRTY:
                        message = f"the ancilla came back dirty: it is 1 with probability {probability:.3g}"
                        raise error("dirty-ancilla", message, span)
                    state_after[bit] = array
                return evolve(state_after[0], collapsed=self.collapsed)
        return self if isinstance(operation, Marker) else self._transformed(operation)

    def _transformed(self, operation: Unitary | Oracle) -> "QuantumArray":
        """Return the state after a gate or an oracle, which acts only where all its controls are 1."""
        positions, controls = [self.axes.index(wire) for wire in wires_of(operation)], len(operation.controls)
        front = np.moveaxis(self.tensor, positions, range(len(positions)))
        blocks = front.reshape(2**controls, 2 ** (len(positions) - controls), -1).copy()
        if isinstance(operation, Unitary):
            blocks[-1] = matrix_of(operation.gate) @ blocks[-1]
        else:
            blocks[-1] = blocks[-1][oracle_permutation(operation)]
        return evolve(self, tensor=np.moveaxis(blocks.reshape(front.shape), range(len(positions)), positions))

    def measured(self, wire: int) -> list[tuple[int, float, "QuantumArray"]]:
        """Measure a wire. Return each possible outcome, with its probability and the collapsed state."""
        position = self.axes.index(wire)
        axes = self.axes[:position] + self.axes[position + 1 :]
        results = []
        for bit in (0, 1):
            part = np.asarray(np.take(self.tensor, bit, axis=position))
            probability = float(np.vdot(part, part).real)
            if probability > NEGLIGIBLE:
                normalised = np.asarray(part / probability**0.5)
                results.append(
                    (bit, probability, QuantumArray(self.limits, normalised, axes, (*self.collapsed, (wire, bit))))
                )
        return results

    def vector(self) -> Array:
        """Return the state vector `Q`, with the measured qubits included and the wires in the order of `L`."""
        width = len(self.wires)
        self.limits.reserve(2 * AMPLITUDE_BYTES << width, f"a vector for {width} qubits")
        tensor = self.tensor
        for _, bit in self.collapsed:
            tensor = np.multiply.outer(tensor, np.eye(2)[bit])
        return tensor.transpose(np.argsort([*self.axes, *(wire for wire, _ in self.collapsed)])).ravel()
