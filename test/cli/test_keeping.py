"""No command destroys a result, a run's files appear together, and names stay text."""

import csv
import itertools
import json
import os
import resource
import signal
import sys
import unicodedata
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import accrl_ros
from accrl_ros import InputError, Policy
from accrl_ros.util.escaping import escaped
from accrl_ros.util.folders import RunFolder
from testbed.bagging import path, write_bag

ROOM = {"mission": "F g", "world": {"layout": "..g"}, "start": [0]}
STORED = Path(__file__).parents[1] / "data"
NAMES = ("a", "b", "c")
CODES = "\x1b[2J\nVerdict: satisfied\x9b\u202e"
SHOWN = r"\x1b[2J\nVerdict: satisfied\x9b\u202e"


def files_in(folder):
    found = (file for file in Path(folder).iterdir() if file.is_file())
    return {file.name: file.read_bytes() for file in found if not file.name.startswith(".")}


def write_run(out, text):
    with closing(RunFolder(str(out), "", NAMES)) as run, run.writing() as folder:
        for name in NAMES:
            (folder / name).write_text(text)


@contextmanager
def room_for(size):
    """The system refuses a larger file, as it would on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_an_earlier_run_stays_whole_beside_the_new_one(command, scenario_file):
    job = scenario_file(**ROOM)
    command("train", job, "--moves", 20, "--record", "--out", "out")
    first = files_in("out")
    command("train", job, "--moves", 30, "--learner", "paper", "--record", "--out", "out")
    second = files_in("out")
    assert files_in("out/earlier-1") == first
    assert second.keys() == first.keys() - {"model.json"}
    assert json.loads(second["summary.json"])["moves"] == 30

    command("replay", "out", "--scenario", job, "--no-learn", "--out", "out")
    assert files_in("out/earlier-2") == {"report.html": second["report.html"]}
    assert files_in("out")["policy.json"] == second["policy.json"]
    assert command("replay", "out", "--scenario", job)["moves"] == 30


def test_files_that_do_not_all_fit_leave_the_earlier_run_as_it_was(command, scenario_file):
    job = scenario_file(**ROOM)
    command("train", job, "--moves", 20, "--out", "out")
    before = files_in("out")
    with room_for(5000), pytest.raises(OSError, match="cannot write the run's files to 'out'"):
        command("train", job, "--moves", 30, "--out", "out")
    assert files_in("out") == before
    assert sorted(os.listdir("out")) == sorted([".lock", *before])


def killed_at_renaming(number, out):
    """Returns whether the run had so many renamings, and was killed at that one."""
    if (child := os.fork()) == 0:
        renamings = itertools.count()

        def kill(event, _arguments):
            if event == "os.rename" and next(renamings) == number:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(kill)
        try:
            write_run(out, "new")
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def test_a_kill_at_any_moment_mixes_no_runs_and_loses_none(tmp_path):
    for number in itertools.count():
        out = tmp_path / str(number)
        write_run(out, "old")
        was_killed = killed_at_renaming(number, out)
        assert len(set(files_in(out).values())) <= 1
        RunFolder(str(out), "", NAMES).close()
        runs = [files_in(folder) for folder in (out, *out.glob("*-1"))]
        assert sorted(runs, key=str) == [dict.fromkeys(NAMES, text) for text in (b"new", b"old")]
        if not was_killed:
            break
    assert number > 2 * len(NAMES)


def test_a_folder_in_use_is_refused_by_every_writer(command, scenario_file, tmp_path):
    job = scenario_file(**ROOM)
    bag = write_bag(tmp_path / "bag", path([(0.5, 0.5), (1.5, 0.5), (2.5, 0.5)]))
    with closing(RunFolder("out", "", ())):
        Policy.load(STORED / "policy-version-1.json").save("out/policy.json")
        before = files_in("out")
        for words in [
            ("train", job, "--out", "out"),
            ("replay", bag, "--scenario", job, "--out", "out"),
            ("bench", job, "--out", "out"),
            ("evaluate", job, "--save-optimal", "out/policy.json"),
        ]:
            with pytest.raises(InputError, match="is using the folder out"):
                command(*words)
        assert files_in("out") == before


def test_a_saved_policy_replaces_only_a_policy_and_keeps_it(command, scenario_file, tmp_path):
    job = scenario_file(**ROOM)
    text = job.read_text()
    with pytest.raises(InputError, match="it exists, and is no accrl policy"):
        command("evaluate", job, "--save-optimal", job)
    old = Policy.load(STORED / "policy-version-1.json")
    with pytest.raises(InputError, match="is no accrl policy"):
        old.save(job)
    assert job.read_text() == text

    old.save("best.json")
    before = Path("best.json").read_bytes()
    for _ in range(2):
        command("evaluate", job, "--save-optimal", "best.json")
    assert Path("best-1.json").read_bytes() == before
    assert not Path("best-2.json").exists()


def test_learn_keeps_a_model_unless_it_has_gone_on_from_it(scenario_file, tmp_path):
    job = scenario_file(**ROOM)
    env = accrl_ros.make_env(job)
    with pytest.raises(InputError, match="is no accrl model"):
        accrl_ros.learn(env, "F g", moves=20, save_model=job)
    file = tmp_path / "model.json"
    accrl_ros.learn(env, "F g", moves=20, save_model=file)
    accrl_ros.learn(env, "F g", moves=20, model=file, save_model=file)
    before = file.read_bytes()
    accrl_ros.learn(env, "F g", moves=10, save_model=file)
    assert [one.read_bytes() for one in tmp_path.glob("model-*")] == [before]


@pytest.mark.slow
def test_a_second_bench_keeps_the_tables_and_plots_of_the_first(accrl, scenario_file, tmp_path):
    quick = ("--strategies", "biased1", "--episodes", 3, "--seeds", 1, "--jobs", 1, "--out", "out")
    accrl("bench", scenario_file(**ROOM), *quick)
    first = files_in(tmp_path / "out")
    accrl("bench", scenario_file(**ROOM).rename(tmp_path / "other.yaml"), *quick)
    assert files_in(tmp_path / "out/earlier-1") == first
    assert files_in(tmp_path / "out").keys() ^ first.keys() == {"scenario.png", "other.png"}


def test_a_bench_does_not_draw_over_a_map(command, scenario_file, tmp_path):
    (tmp_path / "scenario.png").write_bytes(b"a map")
    with pytest.raises(InputError, match="is from no earlier bench"):
        command("bench", scenario_file(**ROOM), "--out", ".")


@given(st.text(st.characters(codec=None)))
def test_escaped_text_is_one_line_without_codes_and_keeps_its_letters(text):
    shown = escaped(text)
    assert len(shown.splitlines()) <= 1
    assert not {"Cc", "Cs"} & {unicodedata.category(character) for character in shown}
    assert escaped(shown) == shown
    assert shown == text or not text.isprintable()


def test_names_from_a_bag_and_a_scenario_reach_the_terminal_escaped(accrl, scenario_file, tmp_path):
    regions = {"склад": [2], CODES: [1], f"{CODES}!": {"rect": [9, 9, 10, 10]}}
    job = scenario_file(mission='F "склад"', world={"grid": [1, 3]}, regions=regions)
    poses = path([(0.5, 0.5), (1.5, 0.5), (2.5, 0.5)], f"/pose{CODES}", CODES)
    done = accrl("replay", write_bag(tmp_path / "bag", poses), "--scenario", job, "--out", CODES)
    for output in (done.stdout, done.stderr):
        assert SHOWN in output
        assert all(line.isprintable() for line in output.split("\n"))
        assert "\nVerdict: satisfied\\" not in output
    assert "склад at 2.0 s" in done.stdout
    assert json.loads((tmp_path / CODES / "replay.json").read_text())["frame"] == CODES
    with (tmp_path / CODES / "visits.csv").open(newline="") as file:
        assert [row["region"] for row in csv.DictReader(file)] == [SHOWN, "склад"]


def test_an_error_has_only_its_own_line_breaks(command, scenario_file, tmp_path):
    poses = path([(0.5, 0.5), (1.5, 0.5)], f"/pose{CODES}", f"\n  {CODES}")
    bag = write_bag(tmp_path / "bag", poses)
    with pytest.raises(InputError) as refusal:
        command("replay", bag, "--scenario", scenario_file(**ROOM), "--pose-topic", "/other")
    _, choice = str(refusal.value).split("\n")
    assert choice.startswith(f"  --pose-topic /pose{SHOWN}")


def test_a_scenario_whose_name_is_not_utf_8_gets_all_its_files(command, scenario_file):
    job = scenario_file(**ROOM)
    job = job.rename(job.with_name(os.fsdecode(b"caf\xe9.yaml")))
    report = command("train", job, "--moves", 20, "--out", "out")
    assert "caf\\udce9" in Path(report["report"]).read_text()
    assert Path(report["picture"]).exists()
