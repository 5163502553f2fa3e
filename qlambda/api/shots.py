"""Many runs, in this process or spread over workers."""

from collections import Counter
from functools import lru_cache
from random import Random
from typing import TYPE_CHECKING

from qlambda.base.diagnostics import QLambdaError, error
from qlambda.base.limits import Limits
from qlambda.checker.definitions import Definition
from qlambda.modules.recipes import Recipe
from qlambda.walks.sampling import PARTS, Trunk
from qlambda.walks.setting import Setting

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_WORKERS = PARTS
"""Any more would have nothing to do."""


def sample(
    subject: Definition,
    setting: Setting,
    shots: int,
    seed: int | None,
    executor: "Executor | None",
    recipe: Recipe | None,
) -> Counter[str]:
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
def _trunk_in_worker(recipe: Recipe, shots: int, seed: int, max_steps: int, max_memory: int) -> Trunk:
    return Trunk(recipe.subject(), Setting(Limits(max_steps, max_memory)), shots, seed)


def _sample_part(recipe: Recipe, shots: int, seed: int, max_steps: int, max_memory: int, number: int) -> Counter[str]:
    return _trunk_in_worker(recipe, shots, seed, max_steps, max_memory).part(number)
