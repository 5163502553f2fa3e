"""The rows for the installed command: its memory, its start-up, and checking long files."""

import compileall
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import editing
import peers
import workloads
from timing import ROUNDS, SHARED, race, ratio_row, require, row

import qlambda


def process(*command: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of a command's process.

    A small parent starts it, because a child inherits its parent's peak.
    """
    parent = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL); _, status, usage = os.wait4(child.pid, 0);"
        "print(time.perf_counter() - start, usage.ru_maxrss / 1024); sys.exit(status != 0)"
    )
    output = subprocess.run([sys.executable, "-c", parent, *command], check=True, stdout=subprocess.PIPE).stdout
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


@cache
def installed_command() -> str:
    """Return the path of the `qlambda` that pip installed, after compiling its bytecode.

    It imports the same package as this script. `python -m qlambda` would take the one in the current folder, which may
    have no bytecode.
    """
    path = shutil.which("qlambda", path=sysconfig.get_path("scripts")) or shutil.which("qlambda")
    if path is None:
        raise SystemExit('the command `qlambda` is not installed: pip install ".[bench]"')
    # pip has done this for Q#, and does it for us too unless the install is editable.
    compileall.compile_dir(Path(qlambda.__file__).parent, quiet=1)
    return path


def command(name: str, text: str, language: str = "qlam") -> tuple[float, float]:
    """Return the seconds and the peak megabytes of the installed command on a program."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"program.{language}")).write_text(text)
        return process(installed_command(), name, str(path))


def memory() -> None:
    """Measure the peak memory for many unentangled pairs, a dense state of 26 qubits, and a channel on 5."""
    pairs = "import states\ndef main = map (\\<a, b>. xor (meas a) (meas b)) (map epr (replicate 500 ()))"
    row("1,000 qubits in pairs", "peak MB", "", command("run", pairs)[1], 100)
    peak = command("run", workloads.as_qlam(workloads.brickwork(26, layers=4), 26))[1]
    row("peak memory at 26 qubits", f"{peak:,.0f} MB", "the state 1,024 MB", peak / 1024, 2.2)
    seconds, peak = command("denote", workloads.five_qubit_channel())
    row("channel of 5 qubits, 200 gates, 10 measurements", "seconds", "", seconds, 5)
    row("the same", "peak MB", "", peak, 1024)


def startup() -> None:
    """Time whole processes on tiny programs, against Q#."""
    coin = 'import qsharp; print(qsharp.eval("{ use q = Qubit(); H(q); MResetZ(q) }"))'
    small = Path(__file__).parent.parent.joinpath("examples", "teleport.qlam").read_text(encoding="utf-8")
    rounds = [
        (
            command("check", small)[0],
            command("run", "def main = coin")[0],
            process(sys.executable, "-Wignore", "-c", coin)[0],
        )
        for _ in range(9)
    ]
    times = dict(zip(("check", "run", "Q#"), map(statistics.median, zip(*rounds, strict=True)), strict=True))
    ratio_row("whole process: `check`", times, "Q#", 0.5, ours="check")
    ratio_row("whole process: `run` of a coin", times, "Q#", 1, ours="run")


def checking() -> None:
    """Measure how `check` scales with the length of a file, and how fast the language server answers an edit."""
    rounds = [
        (*command("check", workloads.definitions(5000)), *command("check", workloads.definitions(50_000)))
        for _ in range(ROUNDS)
    ]
    short, short_peak, long, long_peak = map(statistics.median, zip(*rounds, strict=True))
    row("`check`, 50,000 lines", f"{long:.3g} s", f"5,000 lines {short:.3g} s", long / short, 12)
    row("the same, memory", f"{long_peak:.0f} MB", f"5,000 lines {short_peak:.0f} MB", long_peak / short_peak, 12)
    times = editing.measured()
    whole = times.pop("whole")
    slowest = max(times, key=times.__getitem__)
    work = f"an edit in 2,000 lines, to its diagnostics (the slowest kind: {slowest})"
    ratio_row(work, {"qlambda": times[slowest], "checking it whole": whole}, "checking it whole", 0.2)


def openqasm() -> None:
    """Measure how reading OpenQASM scales, and time sampling the QASMBench files against Aer if they are present."""
    rounds = [
        [command("check", workloads.long_qasm(lines), "qasm")[0] for lines in (10_000, 100_000)] for _ in range(ROUNDS)
    ]
    short, long = map(statistics.median, zip(*rounds, strict=True))
    row("`check`, 100,000 lines of OpenQASM", f"{long:.3g} s", f"10,000 lines {short:.3g} s", long / short, 12)
    row("the same, lines a second", "", "", 100_000 / long, 5000, at_least=True)
    ratios = []
    for path in sorted(SHARED.glob("openqasm/qasmbench/*.qasm")):
        text = path.read_text("utf-8")
        if (for_aer := peers.in_aers_gates(text)) is not None:
            contestants: dict[str, Callable[[], Any]] = {
                "qlambda": partial(lambda source: qlambda.loads(source).term().sample(1000), text),
                "Aer": partial(peers.aer_counts, for_aer, 1000),
            }
            times = race(contestants, lambda counts: require(counts.total() == 1000, "the number of shots"))
            ratios.append(times["qlambda"] / times["Aer"])
    if ratios:
        row(f"1,000 shots of {len(ratios)} QASMBench files", "the median ratio", "Aer", statistics.median(ratios), 2)
