"""Single runs and shots: their seeds, their cost, and their workers."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

import numpy as np

import qlambda
from qlambda.base.limits import Limits
from qlambda.walks.sampling import Trunk
from qlambda.walks.setting import Setting
from tests.support import EXAMPLES, cli, close, term

MANY_BRANCHES = (
    "let rec walk n q = if n == 0 then [] else let <q, a> = CNOT <Ry 1 q, new 0> "
    "in meas a :: walk (n - 1) q in walk 13 (new 0)"
)


def test_teleportation_keeps_the_state_on_every_branch():
    main = qlambda.load(EXAMPLES / "teleport.qlam").term()
    for seed in range(12):
        assert abs(np.vdot(main.run(seed).state, [1, np.exp(0.25j * np.pi)])) == close(math.sqrt(2))


def test_the_first_qubit_is_the_most_significant():
    assert term("let <a, b> = CNOT <new 1, new 0> in <X b, [a], H (new 0)>").run().state == close(
        np.array([0, 0, 1, 1, 0, 0, 0, 0]) / math.sqrt(2)
    )


def test_a_seed_repeats_and_its_neighbours_are_independent():
    coin = term("coin")
    tosses = [coin.run(seed).value for seed in range(-1000, 1000)]
    assert tosses[:50] == [coin.run(seed).value for seed in range(-1000, -950)]
    assert tosses.count("1") / 2000 == close(0.5, 0.04)
    assert sum(a == b for a, b in pairwise(tosses)) / 2000 == close(0.5, 0.04)


def test_the_cost_of_shots_follows_the_branches():
    trunk = Trunk(term("meas (iterate 14 teleport (H (new 0)))")._definition, Setting(Limits()), 10**12, 1)
    assert trunk.visits <= 16 and trunk.counts.total() == 10**12


def test_a_seed_gives_the_same_counts_however_the_work_is_spread(tmp_path):
    (tmp_path / "helper.qlam").write_text(f"def many = {MANY_BRANCHES}")
    (tmp_path / "main.qlam").write_text("import helper def main = many")
    subject = qlambda.load(tmp_path / "main.qlam").term()
    (tmp_path / "helper.qlam").unlink()  # Workers need no files.
    assert len(Trunk(subject._definition, Setting(Limits()), 400, 5).part_numbers) == 32
    alone = subject.sample(400, seed=5)
    assert alone.total() == 400 and alone != subject.sample(400, seed=6)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert subject.sample(400, seed=5, executor=threads) == subject.sample(400, seed=5, executor=processes) == alone


def test_jobs_and_a_dask_cluster_give_those_counts_too():
    from distributed import LocalCluster

    def counts(*options):
        return cli("run", "-e", MANY_BRANCHES, "--shots", 300, "--seed", 1, "--json", *options).json["counts"]

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None
    ) as cluster:
        assert counts() == counts("--jobs", 2) == counts("--scheduler", cluster.scheduler_address)
