"""A term as a circuit: recording it, and the counts, texts and patterns that are made from the recording."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from attrs import evolve, frozen

from qlambda.api.arguments import valid_noise
from qlambda.base.diagnostics import error
from qlambda.base.limits import DEFAULT_TIMEOUT, EXPORT_FORMATS, MC, OPENQASM, QLAM, STIM
from qlambda.checker.definitions import Definition
from qlambda.checker.queries import open_skeleton
from qlambda.checker.scope import Scope
from qlambda.circuits.abstract_interpretation import approximate
from qlambda.circuits.boxes import with_boxes_named
from qlambda.circuits.circuit import Circuit
from qlambda.circuits.circuit_types import (
    arguments_of,
    has_exportable_type,
    initial_state,
    parameters_of,
    require_exportable,
)
from qlambda.circuits.counting import Resources, count_approximation, count_expanded
from qlambda.circuits.hardware import for_hardware
from qlambda.circuits.openqasm import to_openqasm
from qlambda.circuits.recording import Use, record
from qlambda.denotation.instances import Instance, instances
from qlambda.evaluator.values import Wire, map_leaves
from qlambda.modules.circuit_files import file_behind
from qlambda.quantum.marks import Detail
from qlambda.simulation.setting import Setting

if TYPE_CHECKING:
    from qlambda.api.optimisations import Optimisation
    from qlambda.api.patterns import ProvedPattern
    from qlambda.patterns.pattern import Pattern


@frozen
class CircuitSource:
    """A checked term with its limits and the length of its input, from which a circuit can be recorded."""

    definition: Definition
    setting: Setting
    scope: Scope

    def instance(self, detail: Detail) -> Instance:
        """Return the instance to record a circuit from. For an OpenQASM file, it is the view with this `detail`."""
        if self.setting.reachable:
            message = "a circuit cannot start from a live qubit"
            raise error("no-circuit", message, self.definition.span, help="take the qubit as an argument")
        file = file_behind(self.definition)
        subject = file.viewed(detail=detail, is_alone=True).main if file else self.definition
        return instances([(subject, open_skeleton(subject))])[0]

    def recorded(self, use: Use = Use.EXPORT, boxes: Sequence[str] = ()) -> tuple[Instance, Circuit]:
        """Record the circuit, and return it with the instance that it is of."""
        instance, limits, length = self.instance(use.detail), self.setting.limits, self.setting.length
        if boxes:
            instance = instance._replace(definition=with_boxes_named(instance.definition, boxes, self.scope))
        circuit = record(*initial_state(instance, limits, length), use)
        return instance, evolve(circuit, parameters=parameters_of(instance, limits, length))

    def _exportable(self) -> tuple[Instance, Circuit]:
        instance, circuit = self.recorded()
        require_exportable(instance, circuit)
        return instance, circuit

    def count(self, expand: bool, by_definition: bool, hardware: str | None) -> Resources:
        """Count the resources. A `hardware` model adds a physical estimate, which is made from the expanded count."""
        from qlambda.api.counts import profile_of, resources_of
        from qlambda.circuits.physical import estimate, require_estimator

        if hardware is not None:
            require_estimator(hardware)
        expand = expand or hardware is not None
        instance = self.instance(Detail.WIRES if expand else Detail.LABELS)
        program = instance, self.setting.limits, self.setting.length, expand
        unrolled = self.count_exported if expand else self.count_as_written
        resources = unrolled() if file_behind(self.definition) else resources_of(*program, unrolled)
        return evolve(
            resources,
            by_definition=profile_of(*program) if by_definition else None,
            physical=None if hardware is None else estimate(resources, hardware),
        )

    def count_exported(self) -> Resources:
        """Count the resources of the unrolled circuit, after lowering it to OpenQASM's instructions."""
        instance, circuit = self.recorded()
        has_register = has_exportable_type(instance) and len(circuit.results) == 1
        return count_expanded(for_hardware(circuit if has_register else evolve(circuit, results=[()])))

    def count_as_written(self) -> Resources:
        """Count the resources by abstract interpretation, which also works where no circuit can be recorded."""
        instance = self.instance(Detail.LABELS)
        start = initial_state(instance, self.setting.limits, self.setting.length)
        return count_approximation(approximate(*start), instance.origin)

    def export(self, language: str, noise: float) -> str:
        """Print the circuit in one of `EXPORT_FORMATS`."""
        if language not in EXPORT_FORMATS:
            raise error("usage", f"the format must be one of {', '.join(EXPORT_FORMATS)}, and is {language!r}")
        if language == STIM:
            from qlambda.api.error_rates import to_stim

            return to_stim(self.instance(Detail.TERMS), self.setting.limits, self.setting.length, valid_noise(noise))
        if noise:
            raise error("usage", f"only the format {STIM} takes noise")
        if language == MC:
            return self.proved_pattern(DEFAULT_TIMEOUT).text
        instance, circuit = self._exportable()
        return to_openqasm(for_hardware(circuit)) if language == OPENQASM else self._as_qlam(instance, circuit)

    def _as_qlam(self, instance: Instance, circuit: Circuit) -> str:
        """Print a circuit of this term as a file whose `main` takes the same arguments."""
        from qlambda.circuits.qlam import to_qlam
        from qlambda.circuits.repeats import rolled

        arguments = [
            # A file's inputs need not come first.
            map_leaves(argument, lambda leaf: Wire(circuit.inputs[leaf]) if type(leaf) is Wire else leaf)
            for argument in arguments_of(instance, self.setting.limits, self.setting.length)
        ]
        return to_qlam(rolled(circuit), arguments)

    def optimise(self, level: int, measure: bool, language: str, timeout: float) -> "Optimisation":
        """Optimise the circuit, and print the result as OpenQASM or as a `.qlam` file."""
        from qlambda.api.optimisations import Optimisation, as_a_circuit, without_qubits
        from qlambda.optimiser.driver import optimised

        if language not in (OPENQASM, QLAM):
            raise error("usage", f"the format must be {OPENQASM} or {QLAM}, and is {language!r}")
        if level not in (1, 2):
            raise error("usage", f"the level must be 1 or 2, and is {level}")
        whole, hides_qubits = self, False
        if file := file_behind(self.definition):
            file, hides_qubits = as_a_circuit(file)
            whole = evolve(self, definition=file.main)
        instance, source = whole._exportable()
        circuit, lowered, notes = optimised(source, level, measure, timeout, self.setting.limits)
        if hides_qubits:
            circuit, lowered = without_qubits(circuit), without_qubits(lowered)
        text = to_openqasm(lowered) if language == OPENQASM else self._as_qlam(instance, circuit)
        before, after = count_expanded(for_hardware(source)), count_expanded(lowered)
        return Optimisation(text, language, before, after, notes=tuple(notes))

    def to_qiskit(self, parameters: Sequence[Any]) -> Any:
        """Build the circuit in Qiskit. It uses these `Parameter` objects if there is one for each real in its input."""
        if find_spec("qiskit") is None:
            raise error("missing-extra", "`to_qiskit` needs Qiskit: pip install 'qlambda[qiskit]'")
        from qiskit.circuit import ParameterVector

        from qlambda.circuits.qiskit_circuits import to_qiskit

        _, circuit = self._exportable()
        if len(parameters) != len(circuit.parameters):
            parameters = list(ParameterVector("t", len(circuit.parameters)))
        return to_qiskit(for_hardware(circuit), dict(zip(circuit.parameters, parameters, strict=True)))

    def proved_pattern(self, timeout: float) -> "ProvedPattern":
        from qlambda.api.patterns import on_all_inputs, proved_pattern

        whole = evolve(self, definition=on_all_inputs(self.definition))
        return proved_pattern(whole.definition, self.setting, whole.recorded, timeout)

    def graph_state(self, timeout: float, boxes: Iterable[str]) -> "Pattern":
        from qlambda.api.patterns import written_pattern

        if boxes:
            raise error("usage", "a graph state has no boxes, so --box does not go with --graph")
        return written_pattern(self.definition) or self.proved_pattern(timeout).pattern
