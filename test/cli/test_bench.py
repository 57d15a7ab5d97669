"""`accrl bench`, on this machine's cores and on a real Dask cluster."""

import csv
import os
import signal
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster
from PIL import Image
from teaching import trained_loop

from accrl_ros import InputError
from accrl_ros.evaluation.bench.experiment import experiment_for
from accrl_ros.evaluation.bench.strategies import STRATEGIES
from accrl_ros.evaluation.bench.summary import contenders
from accrl_ros.evaluation.bench.sweep import Comparison
from accrl_ros.evaluation.bench.trial import Point, Trial, carry_out
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.scenario.spec import load_spec

ROOM = "mission: F(a & F b) & G !x\nworld: {layout: 'a.x.\n\n  ...b'}\n"


def table(file, *left_out):
    rows = csv.DictReader(file.read_text().splitlines())
    return [{key: row[key] for key in row if key not in left_out} for row in rows]


def test_the_default_is_every_case_and_size_with_every_strategy_and_five_seeds():
    experiment = experiment_for([])
    assert len(experiment.specs) == 15
    entries = list(experiment.entries(experiment.specs["case2-50"]))
    assert {entry.strategy for entry in entries} == set(STRATEGIES)
    assert {entry.settings.seed for entry in entries} == set(range(5))
    assert {entry.settings.episodes for entry in entries} == {100_000, None}


def test_a_trial_is_the_run_that_train_makes_and_case_three_counts_laps():
    spec, case = load_spec("case3"), load_scenario("case3")
    assert carry_out(spec, Trial(None)).by_laps
    learner = (loop := trained_loop(case, episodes=300, seed=3)).agent
    points = carry_out(spec, Trial(learner.settings, 3, by_laps=True)).points
    assert [point.episodes for point in points] == [1, 17, 300]
    assert points[-1].moves == loop.counts.moves
    assert points[-1].satisfaction == Evaluator(case).chance_of_laps(10, learner.policy())
    returns = [point.mean_return * n for point, n in zip(points, [1, 16, 283], strict=True)]
    assert sum(returns) == pytest.approx(learner.returns())


def test_the_candidate_with_the_best_mean_over_the_seeds_is_shown():
    experiment = experiment_for(["case1"], ["ucb1"], seeds=2)
    ends = [0.9, 0.0, 0.5, 0.6, 0.2, 0.2, 0.0, 0.0]
    curves = [[Point(1, 1, 0, 0.0, end, None)] for end in ends]
    entries = zip(experiment.entries(experiment.specs["case1"]), curves, strict=True)
    comparison = Comparison("case1", False, curves[0][0], list(entries))
    assert contenders(comparison)["ucb1"].tuning == "bonus 10"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategies": ["biased1,boltzman"]}, "did you mean 'boltzmann'"),
        ({"seeds": 0}, "--seeds should be greater than 0"),
        ({"episodes": 5, "moves": 5}, "not both"),
    ],
)
def test_a_bad_plan_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        experiment_for(["case1"], **arguments)


def start_bench(folder, *arguments, until):
    """Returns once that many trials are stored."""
    command = [sys.executable, "-m", "accrl_ros", "bench", *arguments]
    bench = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    while len(list((folder / arguments[-1]).glob("trials/*.json"))) < until:
        assert bench.poll() is None, bench.stderr.read()
        time.sleep(0.01)
    return bench


@pytest.mark.slow
def test_it_resumes_and_a_cluster_that_loses_a_worker_gives_the_same(accrl, tmp_path):
    (tmp_path / "=room.yaml").write_text(ROOM)
    stored = ["=room.yaml", "--strategies", "biased2,ucb1,ldba,planning", "--quick"]
    first = start_bench(tmp_path, *stored, "--out", "local", until=4)
    first.send_signal(signal.SIGINT)
    assert "the same command goes on from there" in first.communicate()[1]
    assert first.returncode == 130

    report = accrl("bench", *stored, "--out", "local", "--json")
    assert 4 <= report["resumed"] < report["trials"] == 15
    rows = {row["strategy"]: row for row in report["summary"]}
    assert rows["true-model"]["satisfaction"] >= rows["planning"]["highest"] - 1e-9
    assert rows["planning"]["ratio"] > 0.9
    assert {row["scenario"] for row in table(tmp_path / "local/summary.csv")} == {"'=room"}
    assert [Image.open(tmp_path / plot).width for plot in report["plots"]] == [1080] * 3

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        remote = ["--scheduler", cluster.scheduler_address, "--out", "cluster"]
        second = start_bench(tmp_path, *stored, *remote, until=4)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert not (tmp_path / "cluster/curves.csv").exists()
        errors = second.communicate()[1]
    assert second.returncode == 0, errors
    here, there = (table(tmp_path / out / "curves.csv", "seconds") for out in ("local", "cluster"))
    assert here == there
