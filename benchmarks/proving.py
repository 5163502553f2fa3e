"""The rows for proofs, some of them beside QCEC."""

import gc
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import claims
import compiled
import peers
from timing import SHARED, race, ratio_row, require, row


def verdict(claim: claims.Claim, timeout: float = 60) -> bool | None:
    first, second = claim.terms()
    return first.equiv(second, length=claim.length, timeout=timeout).equivalent


def proofs() -> None:
    """Time proving each claim, and refuting its twin."""
    for name, (claim_of, size) in claims.CLAIMS.items():
        for is_twin in (False, True):
            expected = partial(lambda wanted, found: require(found is wanted, "a verdict"), not is_twin)
            seconds = race({"qlambda": partial(verdict, claim_of(size, is_twin))}, expected)["qlambda"]
            row("its twin is not" if is_twin else f"{name}, size {size:,}", "seconds", "", seconds, 20)


def beside_qcec() -> None:
    claim = claims.transpiled_qft(32, is_twin=False)
    contestants: dict[str, Callable[[], Any]] = {
        "qlambda": partial(verdict, claim),
        "QCEC": partial(peers.qcec_verdict, claim.first[1], claim.second[1]),
    }
    ratio_row(
        "a QFT on 32 qubits is its transpiled self",
        race(contestants, lambda same: require(same, "a verdict")),
        "QCEC",
        1.5,
    )


def compiled_pairs() -> None:
    """Time the verdicts on circuits beside their compiled forms, against QCEC. Each is timed once."""
    if not (pairs := compiled.pairs_in(SHARED / "compiled")):
        return
    compiled.by_qlambda(pairs[0])  # This imports the prover.
    ours, theirs = [], []
    for pair in pairs:
        gc.collect()
        gc.freeze()
        ours.append(compiled.by_qlambda(pair))
        theirs.append(compiled.by_qcec(pair))
        require(ours[-1].verdict in (pair.is_equivalent, None), pair.name)
    decided = [sum(each.verdict is not None for each in timings) for timings in (ours, theirs)]
    row(f"compiled pairs decided, of {len(pairs)}", "pairs", f"QCEC {decided[1]}", decided[0], len(pairs) - 1, True)
    row("the slowest of them", "seconds", "", max(each.seconds for each in ours if each.verdict is not None), 20)
    by_both = [both for both in zip(ours, theirs, strict=True) if both[1].verdict is not None]
    for work, timings in {
        "their median": (ours, theirs),
        "the median of those that QCEC decides": zip(*by_both, strict=True),
    }.items():
        medians = (statistics.median(each.seconds for each in tool) for tool in timings)
        ratio_row(work, dict(zip(("qlambda", "QCEC"), medians, strict=True)), "QCEC", 1.5)
