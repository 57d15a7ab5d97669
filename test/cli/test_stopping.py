"""Slow phases say what they are, and Ctrl-C or SIGTERM loses nothing.

The benchmark `interrupts` has how long that takes.
"""

import json
import signal
import subprocess
import sys
import time

import pytest

from accrl_ros import Policy
from accrl_ros.planning import planner
from accrl_ros.reporting.summary import describe_run
from accrl_ros.reporting.training_run import TrainingRun
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.sources import SimulatorSource
from accrl_ros.util.stopping import SIGNALS, Stop, unless_stopped


@pytest.fixture
def stop(monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
    handlers = {number: signal.getsignal(number) for number in (*SIGNALS, signal.SIGALRM)}
    yield Stop()
    Stop.current = None
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def run(tmp_path):
    scenario = load_scenario("office")
    run = TrainingRun(scenario, scenario.settings.but(moves=600), str(tmp_path))
    run.loop.connect(SimulatorSource(scenario, 0))
    run.loop.run()
    return run


def for_ever(*_, number=signal.SIGINT):
    signal.raise_signal(number)
    while True:
        time.sleep(0.01)


@pytest.mark.parametrize("number", SIGNALS)
def test_work_that_outlasts_its_grace_is_left_and_named(stop, caplog, number):
    assert unless_stopped("the first", lambda: 1, grace=0.0) == 1
    assert unless_stopped("the second", lambda: for_ever(number=number), grace=0.1) is None
    assert unless_stopped("the third", lambda: 3, grace=1000.0) == 3
    assert caplog.messages == ["stopped without the second"]


def test_work_that_is_cut_short_within_a_finalizer_prints_no_traceback(stop, capsys):
    """Python prints what a finalizer raises, and goes on. Matplotlib has many of them."""

    class Finalized:
        __del__ = for_ever

    assert unless_stopped("it", lambda: for_ever(bool(Finalized())), grace=0.1) is None
    assert "Traceback" not in capsys.readouterr().err


def test_an_error_is_not_taken_for_a_stop(stop):
    signal.raise_signal(signal.SIGINT)
    with pytest.raises(ZeroDivisionError):
        unless_stopped("it", lambda: 1 / 0, grace=1000.0)


def test_an_unfinished_bound_is_null_and_the_last_plan_is_saved(run, stop, tmp_path, monkeypatch):
    monkeypatch.setattr(planner, "bound_on", for_ever)
    report = run.finish()
    assert report["lower_bound"] is report["run_bound"] is None
    saved = Policy.load(tmp_path / "policy.json")
    assert saved.lower_bound is saved.run_bound is None
    monkeypatch.undo()
    run.learner.final_policy().save(tmp_path / "whole.json")
    cut, whole = (
        json.loads((tmp_path / f"{name}.json").read_text()) for name in ("policy", "whole")
    )
    assert min(whole.pop("lower_bound"), whole.pop("run_bound")) > 0
    del cut["made_for"]
    assert cut == whole


def test_with_no_time_left_the_model_the_policy_and_the_summary_are_kept(run, stop, tmp_path):
    (tmp_path / "report.html").write_text("of an earlier run")
    stop.requested_at = time.monotonic() - 10
    report = run.finish()
    unknown = ("lower_bound", "optimum", "satisfaction", "curve", "picture", "report")
    assert [report[name] for name in unknown] == [None] * len(unknown)
    kept = {file.name for file in tmp_path.iterdir() if file.is_file()}
    assert kept == {".lock", "model.json", "policy.json", "summary.json"}
    assert (tmp_path / "earlier-1/report.html").read_text() == "of an earlier run"
    model = json.loads((tmp_path / "model.json").read_text())
    assert sum(move[2] for cell in model["visited"] for move in cell["moves"]) == 600
    assert Policy.load(tmp_path / "policy.json").mission == report["mission"]
    assert "600 moves" in describe_run(report)


@pytest.mark.slow
def test_without_a_terminal_a_slow_phase_is_a_line_and_sigterm_ends_it(tmp_path):
    command = [sys.executable, "-m", "accrl_ros", "train", "office", "--moves", "100000000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--out", "out", "--json"], cwd=tmp_path, **pipes) as train:
        try:
            line = next(line for line in train.stderr if line.startswith("Learning"))
            train.terminate()
            report = json.loads(train.communicate(timeout=100)[0])
        finally:
            train.kill()
    assert line.startswith("Learning: 0%, ")
    assert " moves, " in line
    assert (train.returncode, report["interrupted"]) == (0, True)
    assert all((tmp_path / report[name]).exists() for name in ("model", "policy"))
