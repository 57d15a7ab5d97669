import fcntl
import json
import os
import pty
import signal
import struct
import subprocess
import sys
import termios

import pytest
from PIL import Image

from accrl_ros import Policy
from accrl_ros.reporting.summary import describe_run

SMALL = "mission: F a & G !x\nworld:\n  layout: |\n    a..\n    ..x\n"
ENDLESS = ["-m", "accrl_ros", "train", "case1", "--moves", str(10**12), "--out", "out", "--json"]


def test_check_says_how_it_read_the_file(accrl):
    report = accrl("check", "case1", "--json")
    assert report["mission"] == "Fc99 & F(c46 | c90) & Fc33 & (!c99 U c33) & G!obstacle"
    assert report["atoms"] == ["c33", "c46", "c90", "c99", "obstacle"]
    sizes = [report[key] for key in ("automaton_states", "rows", "columns", "free_cells")]
    assert sizes == [7, 10, 10, 100]


def test_output_survives_a_terminal_that_is_not_utf_8(accrl, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "100 of them free" in accrl("check", "case1").stdout


def test_check_counts_the_starts_that_are_cut_off(accrl, scenario_file):
    path = scenario_file(mission="F a", world={"layout": "a.#.."})
    assert "4 cells; from 2 of them no path" in accrl("check", path).stdout


@pytest.mark.parametrize(("options", "budget"), [([], 2000), (["--learner", "paper"], 50_000)])
def test_train_leaves_a_policy_that_evaluate_agrees_on(accrl, tmp_path, options, budget):
    trained = accrl("train", "office", *options, "--moves", budget, "--out", "out", "--json")
    assert trained["moves"] == budget
    assert trained["learner"] == ("paper" if options else "planning")
    assert trained["violations"] < trained["episodes"]
    assert trained["learn_seconds"] > 0
    assert 0.8 < trained["satisfaction"] <= trained["optimum"] == 1
    assert [moves for moves, _ in trained["curve"]] == list(range(0, budget + 1, budget // 20))

    judged = accrl("evaluate", "office", "--policy", "out/policy.json", "--json")
    assert judged.items() <= trained.items()
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary == {"format": "accrl-summary", "version": 1, **trained}
    with Image.open(tmp_path / "out/run.png") as picture:
        assert len(picture.getcolors(10**6)) > 100


@pytest.mark.slow
def test_a_target_ends_a_run_whose_model_then_serves_another_mission(accrl, scenario_file):
    layout = "a....\n..x..\n....b"
    path = scenario_file(mission="F a & G !x", world={"layout": layout})
    first = accrl("train", path, "--target", 0.9, "--seed", 1, "--out", "first", "--json")
    assert 0.9 <= first["lower_bound"] <= first["satisfaction"]
    assert (first["moves"] < 5000, first["interrupted"]) == (True, False)

    learning = {"model": first["model"], "moves": 0}
    scenario_file(mission="F(b & F a) & G !x", world={"layout": layout}, learning=learning)
    words = accrl("train", path, "--target", 0.999).stdout
    assert "Learned from 0 moves" in words
    assert "falls short of the target 0.999" in words
    assert accrl("train", path, "--json")["satisfaction"] >= 0.9


def test_the_papers_learner_says_what_to_try_only_if_it_ends_far_from_the_optimum(command):
    far = command("train", "case1", "--moves", 2000)
    assert "Try `--learner planning`" in describe_run(far)
    assert "Try" not in describe_run(far | {"satisfaction": 0.95 * far["optimum"]})
    assert "Try" not in describe_run(
        command("train", "case1", "--moves", 1, "--learner", "planning")
    )


@pytest.mark.slow
def test_runs_do_not_overwrite_each_other(accrl, scenario_file, tmp_path):
    for seed in (1, 2):
        words = accrl("train", scenario_file(SMALL), "--episodes", 5, "--seed", seed).stdout
        assert "of 5 episodes" in words
        assert "The policy satisfies the mission with probability" in words
    assert len({path.read_text() for path in tmp_path.glob("runs/*/policy.json")}) == 2


def test_the_optimal_policy_can_be_saved(accrl):
    best = accrl("evaluate", "case2", "--save-optimal", "best.json", "--json")
    again = accrl("evaluate", "case2", "--policy", "best.json", "--json")
    assert best["satisfaction"] is None
    assert again["satisfaction"] == pytest.approx(best["optimum"], abs=1e-10)


def test_evaluate_gives_0_and_says_so_where_there_is_no_path(accrl, scenario_file):
    done = accrl("evaluate", scenario_file(mission="F a", world={"layout": "a#."}, start=[2]))
    assert "probability 0." in done.stdout
    assert "no path" in done.stderr


def test_a_patrol_that_cannot_last_is_reported_in_laps(accrl):
    words = accrl("evaluate", "case3").stdout
    assert "has probability 0." in words
    assert "completing 10 laps is 0.99" in words


@pytest.mark.parametrize("command", ["train", "sim", "check"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.replace("F a &", "F (a &"), "not valid LTL"),
        (SMALL.replace("F a", "F shelf"), "unknown region 'shelf'"),
        (SMALL.replace("a..\n    ..x", "a#.\n    x#.") + "start: [2]", "no path can satisfy"),
        (None, "does not exist"),
    ],
)
def test_bad_input_gets_one_message_before_any_learning(
    accrl, scenario_file, tmp_path, command, text, message
):
    if command == "sim":
        pytest.importorskip("rclpy")
    done = accrl(command, scenario_file(text) if text else "gone.yaml", "--json", status=2)
    assert message in done.stderr
    assert done.stderr.count("accrl: ") == 1
    assert done.stdout == ""
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "case1", "--moves", "0"], "moves: should be greater than 0"),
        (["train", "case1", "--learner", "paper", "--target", "0.5"], "needs the planning learner"),
        (["train", "case1", "--out", "/dev/null/out"], "cannot write to the folder"),
        (["evaluate", "case1", "--policy", "gone.json"], "cannot read the policy"),
    ],
)
def test_a_bad_option_is_named(accrl, arguments, message):
    assert message in accrl(*arguments, status=2).stderr


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_ctrl_c_saves_the_policy(tmp_path):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    with subprocess.Popen(
        [sys.executable, *ENDLESS], cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs
    ) as train:
        try:
            shown = b""
            while b" moves, " not in shown:
                shown += os.read(ours, 1000)
            train.send_signal(signal.SIGINT)
            report = json.loads(train.communicate(timeout=100)[0])
        finally:
            train.kill()
    assert b"Learning   0%|" in shown
    assert (train.returncode, report["interrupted"]) == (0, True)
    assert Policy.load(tmp_path / "out/policy.json").mission == report["mission"]


@pytest.mark.slow
def test_without_ros_only_the_nodes_are_missing(tmp_path):
    def without_ros(*arguments):
        program = (
            "import sys; sys.modules['rclpy'] = sys.modules['accrl'] = None;"
            "from accrl_ros.__main__ import main; sys.exit(main())"
        )
        command = [sys.executable, "-c", program, *arguments, "case1", "--moves", "100"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert without_ros("train").returncode == 0
    refused = without_ros("sim")
    assert refused.returncode == 2
    assert "the nodes need ROS 2" in refused.stderr


def test_two_stops_and_a_keep_out_on_the_turtlebot3_world(accrl, scenario_file, shared_data):
    path = scenario_file(
        mission="F(shelf & F dock) & G !keep_out",
        world={"map": str(shared_data / "maps/turtlebot3_world/map.yaml"), "cell_size": 0.25},
        regions={
            "shelf": {"rect": [-2.25, -0.25, -1.75, 0.25]},
            "dock": {"rect": [1.5, -0.25, 2.0, 0.25]},
            "keep_out": {"rect": [0.25, 0.25, 0.75, 0.75]},
        },
    )
    report = accrl("train", path, "--moves", 2000, "--json")
    assert report["optimum"] >= report["satisfaction"] > 0.98
