"""The rows for the cost of a program: its Toffoli gates, its counts and its logical error rate."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import peers
import workloads
from timing import race, ratio_row, require, row

import qlambda


def oracles() -> None:
    """Count the Toffoli gates that some oracles are compiled to."""
    for name, (text, most) in workloads.oracles().items():
        subject = qlambda.term(text)
        export = partial(lambda source: qlambda.term(source).export(), text)
        seconds = race({"qlambda": export}, lambda written: require("cx" in written, "an export"))["qlambda"]
        found = subject.count(expand=True)
        row(f"Toffolis in {name}", f"exported in {seconds:.2g} s", "", found.toffoli or 0, most)


def counts() -> None:
    """Time counting circuits that are too large to unroll. Each count is checked against its closed form."""
    library, bits = "import algorithms import arithmetic", 2048

    def counted(text: str, expand: bool) -> Any:
        return qlambda.loads(library).term(text).count(expand=expand)

    def gates(name: str, number: int) -> Callable[[Any], None]:
        return lambda found: require(found.gates[name] == number, f"the number of {name} gates")

    programs = {
        "a loop of 10¹² rounds": ("iterate (10 ^ 12) (\\q. T (H q))", gates("T", 10**12)),
        "phase estimation with 40 digits": ("phase_estimation 40 T", gates("CT", 2**40 - 1)),
        "3 billion rounds of Grover on 64 qubits": ("grover 64 3000000000 (all id)", gates("oracle", 3 * 10**9)),
    }
    for name, (text, check) in programs.items():
        row(f"`count` of {name}", "seconds", "", race({"": partial(counted, text, False)}, check)[""], 5)
    shor_circuit = partial(counted, f"shor_circuit {2 * bits} 3 (2 ^ {bits} - 3)", True)
    toffolis = 24 * bits**3 + 10 * bits**2
    seconds = race({"": shor_circuit}, lambda found: require(found.toffoli == toffolis, "the Toffoli count"))[""]
    row(f"`count --expand` of Shor's circuit for {bits:,} bits", "seconds", "", seconds, 60)


def decoding() -> None:
    """Time a million shots of the surface code of distance 5, against Stim's own circuit with PyMatching."""

    def ours(noise: float) -> float:
        return qlambda.loads("import codes").term("surface_memory 5 5").decode(noise, 10**6).rate

    for noise in (0.001, 0.005):
        expected = peers.stim_logical_error_rate(5, noise, 4 * 10**6)

        def check(rate: float, expected: float = expected) -> None:
            require(abs(rate - expected) < 5 * math.sqrt(1.25 * expected / 10**6), "a rate, by five sigma")

        peer = "Stim with PyMatching"
        times = race(
            {"qlambda": partial(ours, noise), peer: partial(peers.stim_logical_error_rate, 5, noise, 10**6)}, check
        )
        ratio_row(f"`decode`, 1,000,000 shots at distance 5, noise {noise}", times, peer, 2)
