"""qlambda beside Qiskit Aer, Qulacs, qsim and Q#, in one run. It prints the table of docs/performance.md.

    pip install ".[bench]" && python benchmarks/compare.py [GROUP ...]

Every time is from source text to result, and the median of three. The contestants take turns, so that a change in
the machine's speed falls on all. A peer gets the best of its settings. Answers that disagree stop the run.
"""

import os
import sys

import costs
import peers
import processes
import proving
import simulating

GROUPS = (
    simulating.states,
    simulating.shots,
    simulating.exact,
    processes.memory,
    processes.startup,
    processes.checking,
    processes.openqasm,
    costs.oracles,
    simulating.expectation,
    simulating.wide_states,
    simulating.wide_files,
    costs.counts,
    costs.decoding,
    simulating.low_entanglement,
    proving.proofs,
    proving.beside_qcec,
    proving.compiled_pairs,
    simulating.shor,
    simulating.loop,
)

if __name__ == "__main__":
    groups = {group.__name__: group for group in GROUPS}
    if unknown := [name for name in sys.argv[1:] if name not in groups]:
        raise SystemExit(f"there is no group {unknown[0]}; there are {', '.join(groups)}")
    print(f"{peers.THREADS} threads, Python {sys.version.split()[0]}, {os.uname().machine}\n")
    print("| work | qlambda | against | figure | target | met |\n| --- | --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or groups:
        groups[name]()
