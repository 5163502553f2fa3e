"""The ways to run a checked term: once, many times, exactly, and step by step."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from random import Random
from typing import TYPE_CHECKING

from qlambda.api.results import Distribution, Run, Step
from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.checker.scope import Definition
from qlambda.evaluator.values import show_value, value_order, wires_in
from qlambda.modules.loader import Recipe
from qlambda.quantum.states.kets import Ket
from qlambda.quantum.states.memory import Memory
from qlambda.syntax.terms import Term
from qlambda.walks import single_run
from qlambda.walks.setting import Setting

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qlambda.machine.small_step import Configuration
    from qlambda.walks.sampling import Trunk

# The walks are imported where they are used: one run of a small program should start at once.


def _numbered(wires: Sequence[int]) -> dict[int, str]:
    return {wire: f"q{number}" for number, wire in enumerate(wires)}


def run_once(subject: Definition, setting: Setting, seed: int | None) -> Run:
    machine, memory = setting.start(subject)
    run = single_run.Run(memory, single_run.seeded(seed))
    value = run.finish(machine)
    return Run(show_value(value), Ket.of(memory, _numbered(wires_in(value))), run.forgot_entangled_wires)


def sample(
    subject: Definition,
    setting: Setting,
    shots: int,
    seed: int | None,
    executor: "Executor | None",
    recipe: Recipe | None,
) -> Counter[str]:
    from qlambda.walks.sampling import Trunk

    seed = Random().getrandbits(64) if seed is None else seed
    trunk = Trunk(subject, setting, shots, seed)
    counts = trunk.counts
    if executor is None or recipe is None:
        for number in trunk.part_numbers:
            counts.update(trunk.part(number))
        return counts
    limits, futures = setting.limits, []
    try:
        for number in trunk.part_numbers:
            futures.append(
                executor.submit(_sample_part, recipe, shots, seed, limits.max_steps, limits.max_memory, number)
            )
        for future in futures:
            limits.observer.progress(lambda: f"{counts.total():,} of {shots:,} shots")
            counts.update(future.result())
    except QLambdaError:
        raise
    except Exception as failure:
        raise error(
            "worker-failed", f"a worker could not take its shots: {failure or type(failure).__name__}"
        ) from failure
    finally:
        for future in futures:
            future.cancel()
    return counts


@lru_cache(maxsize=1)
def _trunk_in_worker(recipe: Recipe, shots: int, seed: int, max_steps: int, max_memory: int) -> "Trunk":
    from qlambda.walks.sampling import Trunk

    return Trunk(recipe.subject(), Setting(Limits(max_steps, max_memory)), shots, seed)


def _sample_part(recipe: Recipe, shots: int, seed: int, max_steps: int, max_memory: int, number: int) -> Counter[str]:
    return _trunk_in_worker(recipe, shots, seed, max_steps, max_memory).part(number)


def distribution(subject: Definition, setting: Setting, tolerance: float, states: bool) -> Distribution:
    from qlambda.walks.control import ControlGraph
    from qlambda.walks.exact import Exact

    walk = Exact(ControlGraph(), setting.limits, tolerance, pure=states, keep_states=states)
    walk.run(*setting.start(subject))
    pure = []
    for value in sorted(walk.states, key=value_order):
        kets = [(_without_phase(branch.memory), branch.weight) for branch in walk.states[value].branches]
        pure += [(Run(value, ket), weight) for ket, weight in sorted(kets, key=lambda pair: _state_order(pair[0]))]
    return Distribution(walk.probabilities, min(walk.diverged + walk.cut_off, 1.0), walk.exhausted, pure)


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
    return ket._replace(factors=turned, phase=1)


def steps(term: Term, setting: Setting, seed: int | None) -> Iterator[Step]:
    """One history. A seed picks the outcomes that it picks for `run`, unless entangled qubits are dropped."""
    from qlambda.machine.small_step import SmallStep

    random = single_run.seeded(seed)
    machine = SmallStep(setting.limits, setting.next_wire)
    following = [machine.start(term, setting.memory, setting.reachable)]
    while following:
        is_one = following[0].rule == "meas" and random.random() >= following[0].probability
        configuration = following[-1 if is_one else 0]
        yield Step(configuration)
        following = machine.successors(configuration)


def tree(term: Term, setting: Setting, tolerance: float) -> Iterator[tuple[Step, int | None, int, bool]]:
    """Every history, depth first.

    Each step comes with its parent's number, the number of forks above it, and whether it is cut off there.
    """
    from qlambda.machine.small_step import SmallStep

    machine = SmallStep(setting.limits, setting.next_wire)
    pending: list[tuple[Configuration, int | None, int, float]] = [
        (machine.start(term, setting.memory, setting.reachable), None, 0, 1.0)
    ]
    number = 0
    while pending:
        configuration, parent, forks, weight = pending.pop()
        yield Step(configuration), parent, forks, weight < tolerance
        following = machine.successors(configuration) if weight >= tolerance else []
        pending += [(each, number, forks + (len(following) > 1), weight * each.probability) for each in following[::-1]]
        number += 1
