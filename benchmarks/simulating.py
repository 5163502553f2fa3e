"""The rows for states, shots and exact distributions, beside other simulators."""

import math
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import workloads
from timing import ROUNDS, SHARED, has_shots, race, ratio_row, require, row

import qlambda
from qlambda.quantum.kernels import wide


def state(text: str, kernels: str) -> Any:
    """Return the final state of a program, with the kernels forced to be "numba" or "numpy"."""
    choose = wide._kernels
    wide._kernels = lambda *_: __import__(f"qlambda.quantum.kernels.{kernels}_kernels", fromlist=["*"]).apply_blocks
    try:
        return qlambda.loads(text).term().run().state
    finally:
        wide._kernels = choose


def states() -> None:
    """Time the final state of three circuits on 22 qubits, against Aer, Qulacs and qsim."""
    circuits = {
        "QFT": workloads.qft(22),
        "brickwork": workloads.brickwork(22),
        "random pairs": workloads.brickwork(22, shuffled=True),
    }
    for name, gates in circuits.items():
        qlam, qasm = workloads.as_qlam(gates, 22), workloads.as_qasm(gates, 22)
        expected = state(qlam, "numba")  # This also compiles and loads the kernels.
        contestants: dict[str, Callable[[], Any]] = {
            "qlambda": partial(state, qlam, "numba"),
            "NumPy": partial(state, qlam, "numpy"),
            "Aer": partial(peers.aer_state, qasm),
            **{f"Qulacs:{size}": partial(peers.qulacs_state, qasm, size) for size in (-1, 2)},
            **{f"qsim:{size}": partial(peers.qsim_state, qasm, size) for size in (2, 3)},
        }

        def check(result: Any, expected: Any = expected) -> None:
            require(
                np.abs(result - expected).max() < (1e-7 if result.dtype == np.complex64 else 1e-14), "a final state"
            )

        times = race(contestants, check)
        for peer, target in (("Aer", 0.33), ("Qulacs", 0.5), ("qsim", 1.5 if name == "QFT" else 1.2)):
            ratio_row(f"{name}, 22 qubits", times, peer, target)
        ratio_row(f"{name}, without Numba", times, "Aer", 1, ours="NumPy")


def our_counts(text: str, shots: int) -> Counter[int]:
    counts = qlambda.loads(text).term().sample(shots)
    return Counter(
        {
            int(value.strip("[]").replace(", ", ""), 2) if value[0] == "[" else int(value): n
            for value, n in counts.items()
        }
    )


def shots() -> None:
    """Time sampling: of three programs that branch on measurements, and of one wide circuit."""
    experiments = {
        "14 teleportations": (workloads.teleportations(14), 0.1),
        "repeat-until-success": (workloads.repeat_until_success(), 0.25),
        "8-bit iterative phase estimation": (workloads.phase_estimation(), 0.25),
    }
    for name, (experiment, target) in experiments.items():

        def check(counts: Counter[int], experiment: workloads.Sampled = experiment) -> None:
            require(abs(counts[experiment.expected] / 10_000 - experiment.chance) < 0.025, "a frequency, by five sigma")

        contestants: dict[str, Callable[[], Any]] = {
            "qlambda": partial(our_counts, experiment.qlam, 10_000),
            "Q#": partial(peers.qsharp_counts, experiment.qsharp, 10_000),
            **{f"Aer:{on}": partial(peers.aer_counts, experiment.qasm, 10_000, on) for on in (False, True)},
        }
        times = race(contestants, check)
        ratio_row(f"10,000 shots of {name}", times, min(("Aer", "Q#"), key=times.__getitem__), target)
    gates = workloads.brickwork(20)
    chances = np.abs(state(workloads.as_qlam(gates, 20), "numba")) ** 2

    def check_mean(counts: Counter[int]) -> None:
        mean = sum(chances[outcome] * count for outcome, count in counts.items()) / 100_000
        require(abs(mean / (chances @ chances) - 1) < 0.05, "the mean probability of the samples")

    ours, aer = workloads.as_qlam(gates, 20, measured=True), workloads.as_qasm(gates, 20, measured=True)
    times = race(
        {"qlambda": partial(our_counts, ours, 100_000), "Aer": partial(peers.aer_counts, aer, 100_000)}, check_mean
    )
    ratio_row("100,000 shots of 20 qubits", times, "Aer", 1)


def exact() -> None:
    """Check that the time for the exact distribution of a chain of teleportations is about linear in its length."""

    def chance(count: int) -> float:
        return qlambda.loads(workloads.teleportations(count).qlam).term().distribution()["1"]

    times = race(
        {str(count): partial(chance, count) for count in (100, 1000)},
        lambda p: require(abs(p - math.sin(0.5) ** 2) < 1e-9, "a chain"),
    )
    row(
        "exact, 1,000 teleportations",
        f"{times['1000']:.3g} s",
        f"100 of them {times['100']:.3g} s",
        times["1000"] / times["100"],
        12,
    )


def expectation() -> None:
    """Time expectation values of a QAOA circuit, against computing its state alone."""
    text, weights = workloads.qaoa(12)
    ansatz = qlambda.loads(text).term()
    times = race(
        {
            "qlambda": lambda: [ansatz([(0.1 * n, 0.3), (0.5, 0.2)]).expectation(weights) for n in range(20)],
            "its state": lambda: [ansatz([(0.1 * n, 0.3), (0.5, 0.2)]).run().state for n in range(20)],
        },
        lambda results: require(len(results) == 20, "the number of results"),
    )
    ratio_row("20 QAOA energies, 12 qubits", times, "its state", 2)


def wide_states() -> None:
    """Time sampling programs that are too wide for a dense state, against Aer, Q# and Stim."""

    def counted(text: str, shots: int) -> Counter[str]:
        return qlambda.loads(text).term().sample(shots)

    for name, (work, target) in workloads.wide().items():
        contestants: dict[str, Callable[[], Any]] = {"qlambda": partial(counted, work.qlam, work.shots)}
        contestants |= {
            f"Aer:{each}": partial(peers.aer_by_method, work.qasm, work.shots, each) for each in work.methods
        }
        contestants |= {"Q#": partial(peers.qsharp_counts, work.qsharp, work.shots)} if work.qsharp else {}
        contestants |= {"Stim": partial(peers.stim_counts, work.stim, work.shots)} if work.stim else {}
        times = race(contestants, has_shots(work.shots))
        ratio_row(name, times, min(times.keys() & {"Aer", "Q#"}, key=times.__getitem__), target)
        if work.stim:
            print(f"| the same | | Stim {times['Stim']:.3g} s | {times['qlambda'] / times['Stim']:.3g} | the limit | |")


def beside_aer(name: str, text: str, methods: list[str]) -> None:
    """Time 100 shots of an OpenQASM file against the best of some methods of Aer, without the time to read it."""
    contestants = {f"Aer:{each}": peers.aer_after_reading(text, 100, each) for each in methods}
    subjects = [qlambda.loads(text).term() for _ in range(ROUNDS)]  # A new one each time, so none is compiled yet.
    contestants["qlambda"] = partial(lambda unused: unused.pop().sample(100), subjects)
    ratio_row(f"100 shots of {name}, reading aside", race(contestants, has_shots(100)), "Aer", 2)


def wide_files() -> None:
    """Time sampling the wide OpenQASM files against Aer."""
    for path in sorted(SHARED.glob("wide/*.qasm")):
        text = path.read_text("utf-8")
        is_clifford = "ry(" not in text and "rz(" not in text
        beside_aer(path.name, text, ["matrix_product_state", "stabilizer"] if is_clifford else ["matrix_product_state"])


def low_entanglement() -> None:
    """Time wide, shallow circuits against Aer's matrix-product method, and the refusal of a deep one."""
    circuits = {
        "a Trotter chain, 100 qubits and 10 steps": workloads.trotter_chain(100, 10),
        "brickwork, 100 qubits and depth 8": workloads.brickwork(100, layers=8),
    }
    for name, gates in circuits.items():
        beside_aer(name, workloads.as_qasm(gates, 100, measured=True), ["matrix_product_state"])

    def energy(width: int) -> float:
        chain = qlambda.loads(workloads.as_qlam(workloads.trotter_chain(width, 3), width)).term()
        return chain.expectation("I" * (width // 2) + "Z" + "I" * (width // 2 - 1))

    def is_as_on_12(found: float) -> None:
        require(abs(found - energy(12)) < 1e-12, "an expectation")

    row("⟨Z⟩ in a Trotter chain of 50 qubits", "seconds", "", race({"": partial(energy, 50)}, is_as_on_12)[""], 2)
    ghz = "import states def main = measure (map H (at 0 (Rz 0.1) (ghz 60)))"
    seconds = race({"": lambda: qlambda.loads(ghz).term().sample(1000)}, has_shots(1000))[""]
    row("1,000 shots of GHZ on 60 qubits with one rotation", "seconds", "", seconds, 2)

    def refusal(text: str) -> str:
        try:
            qlambda.loads(text).term().sample(100)
        except qlambda.QLambdaError as failure:
            return str(failure)
        return ""

    deep = partial(refusal, workloads.as_qasm(workloads.brickwork(60, layers=40), 60, measured=True))
    seconds = race({"": deep}, lambda reason: require("bond dimension" in reason, "a refusal"))[""]
    row("refusing brickwork, 60 qubits and depth 40", "seconds", "", seconds, 10)


def shor() -> None:
    """Time Shor's algorithm against the first release, taken from git.

    `python -m` finds the package in the folder where it runs.
    """
    checkout = Path(__file__).resolve().parents[1]
    arguments = [sys.executable, "-m", "qlambda", "run", "--shots", "1000", "examples/shor.qlam"]
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", "5afbe31"], cwd=checkout, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=release, input=archive, check=True)
        contestants = {
            name: partial(subprocess.check_output, arguments, cwd=folder, text=True)
            for name, folder in (("qlambda", checkout), ("the first release", release))
        }
        times = race(contestants, lambda output: require("<3, 5>" in output, "the factors"))
    ratio_row("1,000 shots of examples/shor.qlam", times, "the first release", 0.2)


def loop() -> None:
    """Time a purely classical loop against Q#."""
    ours = "let rec sum n total = if n == 0 then total else sum (n - 1) (total + n) in sum 1000000 0"
    theirs = "operation Main() : Int { mutable total = 0; for n in 1..1000000 { set total += n; } total }"
    contestants = {
        "qlambda": lambda: int(qlambda.term(ours).run().value),
        "Q#": lambda: next(iter(peers.qsharp_counts(theirs, 1))),
    }
    ratio_row(
        "a loop of 1,000,000 rounds", race(contestants, lambda total: require(total == 500000500000, "a sum")), "Q#", 1
    )
