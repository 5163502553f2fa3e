"""Timing the tools in turns, and printing the rows of the table."""

import gc
import math
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

ROUNDS = 3
SHARED = Path(__file__).resolve().parents[2] / "shared"
"""The folder of public circuits. The rows that need it are left out if it is absent."""


def race(contestants: Mapping[str, Callable[[], Any]], check: Callable[[Any], None]) -> dict[str, float]:
    """Time each contestant, check its results, and return the median seconds by tool.

    A name such as `Aer:True` is one setting of a tool, and the tool gets the time of its best setting.
    """
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(ROUNDS):
        for name, run in contestants.items():
            gc.collect()
            gc.freeze()  # No tool pays for collecting the objects of the others.
            start = time.perf_counter()
            result = run()
            times[name].append(time.perf_counter() - start)
            check(result)
    best: dict[str, float] = {}
    for name, seconds in times.items():
        tool = name.partition(":")[0]
        best[tool] = min(best.get(tool, math.inf), statistics.median(seconds))
    return best


def row(work: str, ours: str, against: str, figure: float, target: float, at_least: bool = False) -> None:
    """Print a row of the table. The target is an upper bound on the figure, or with `at_least` a lower bound."""
    met = figure >= target if at_least else figure <= target
    digits = 2 if figure < 1 else 3
    shown = f"{figure:,.0f}" if figure >= 100 else f"{figure:.{digits}g}"
    print(
        f"| {work} | {ours} | {against} | {shown} | {'≥' if at_least else '≤'} "
        f"{target:,} | {'yes' if met else '**no**'} |",
        flush=True,
    )


def ratio_row(work: str, times: Mapping[str, float], peer: str, target: float, ours: str = "qlambda") -> None:
    row(work, f"{times[ours]:.3g} s", f"{peer} {times[peer]:.3g} s", times[ours] / times[peer], target)


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"the answers disagree: {complaint}")


def has_shots(shots: int) -> Callable[[Any], None]:
    return lambda counts: require(counts.total() == shots, "the number of shots")
