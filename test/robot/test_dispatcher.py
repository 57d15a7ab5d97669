"""Goals, rules and the idle mission without ROS, judged from a simulated robot's own record."""

import json

import pytest

from accrl_ros import InputError
from accrl_ros.goals import journal
from accrl_ros.goals.book import GOALS, Book
from accrl_ros.goals.goal import Goal
from accrl_ros.goals.missions import mission_for
from accrl_ros.scenario.spec import load_spec
from testbed.week_at_work import Body, Program, Week

HALL = """\
d . . . a . . . b
. . . . . . . . .
# # # # 1 # # # #
. . . . c . . # v
"""
LOW = {"low": {"topic": "battery", "below": 0.1, "hysteresis": 0.5}}


class Shift:
    def __init__(self, file):
        self.body = Body(load_spec(file), 0)
        self.folder = file.parent
        self.results = {}
        self.visits = []
        self.restart()

    def restart(self):
        self.program = Program(self.body, self.folder, self.results)

    def send(self, mission, **terms):
        return self.program.send(Goal(mission=mission, **terms))

    def until(self, condition, most=1500):
        for _ in range(most):
            if condition():
                return
            self.program.step()
            for name in sorted(self.body.labels - {"low"}):
                if self.visits[-1:] != [name]:
                    self.visits.append(name)
        raise AssertionError(self.program.said)

    def end_of(self, goal):
        self.until(lambda: goal.number in self.results)
        return self.results[goal.number][1]


@pytest.fixture
def shift(scenario_file):
    def make(door=None, **keys):
        world = {"layout": HALL, "slip": "none", "doors": {"door": {"char": "1", "shut": 0}}}
        world["doors"]["door"] |= door or {}
        regions = {"dock": {"char": "d"}}
        tasks = {"pick": {"at": "a", "wait": 5}, "drop": {"at": "b", "wait": 5}}
        base = {"mission": "F b", "world": world, "regions": regions, "start": [9]}
        return Shift(scenario_file(**base | keys, signals=LOW, tasks=tasks))

    return make


@pytest.mark.parametrize(
    ("mission", "terms", "reason"),
    [
        ("F dokc", {}, "did you mean 'dock'"),
        ("F v & F a", {}, "Fv is out of reach, since no way on the map leads there"),
        ("F(c & F b) & G !c", {}, "no path can satisfy"),
        ("F c", {"min_probability": 0.5, "deadline": 1}, "under the min_probability"),
    ],
)
def test_a_goal_that_is_refused_leaves_the_one_under_way_alone(shift, mission, terms, reason):
    robot = shift()
    first = robot.send("F(pick & F drop)")
    robot.until(lambda: robot.body.successes)
    assert reason in robot.end_of(robot.send(mission, **terms)).message
    assert robot.end_of(first).has_succeeded
    assert robot.body.successes == {(first.number, "pick"): 1, (first.number, "drop"): 1}


def test_a_new_goal_replaces_the_first_and_the_queue_goes_by_priority(shift):
    robot = shift()
    replaced = robot.send("F c")
    late = robot.send("F dock", waits=True, priority=-1)
    second = robot.send("F(pick & F drop)", waits=True)
    first = robot.send("F b")
    assert robot.end_of(replaced).message == "replaced by a new goal"
    robot.until(lambda: robot.body.successes)
    urgent = robot.send("F c", priority=1)
    robot.end_of(late)
    order = [replaced, first, urgent, second, late]
    assert list(robot.results) == [goal.number for goal in order]
    assert all(robot.results[goal.number][1].has_succeeded for goal in order[1:])
    assert set(robot.body.successes.values()) == {1}


@pytest.mark.parametrize("best_effort", [False, True])
@pytest.mark.parametrize("ban", ["G !c", "(!c U drop)", "G(pick -> (!c W drop))", "G !dock"])
def test_a_goal_goes_on_though_another_has_left_the_robot_where_it_forbids(shift, ban, best_effort):
    robot = shift()
    goal = robot.send(f"F(pick & F drop) & {ban}", best_effort=best_effort)
    robot.until(lambda: robot.body.successes)
    assert robot.end_of(robot.send("F c", priority=1)).has_succeeded
    robot.until(lambda: robot.program.dispatcher.run)
    robot.program.step()
    robot.restart()
    assert robot.end_of(goal).has_succeeded
    assert list(robot.body.successes.values()) == [1, 1]


def test_a_ban_holds_again_once_the_robot_is_out(shift):
    robot = shift(regions={"dock": {"char": "d"}, "hall": {"rect": [3, 2, 6, 4]}})
    assert robot.end_of(robot.send("F c")).has_succeeded
    goal = robot.send("(!(c | a) U dock) & F(dock & F b) & G !a", waits=True)
    assert robot.end_of(goal).has_succeeded
    assert "a" not in robot.visits
    assert robot.visits[-3:] == ["dock", "hall", "b"]


def test_a_goal_may_forbid_a_signal_that_is_on_by_default(scenario):
    signals = {"low": LOW["low"] | {"default": True}}
    loaded = scenario(mission="F b", world={"layout": HALL}, signals=signals, rules=[])
    mission = mission_for(loaded, Goal(mission="F b & G !low"), [], 0, {})
    assert mission.scenario.automaton.formula.text == "Fb & G!low"


def test_the_stage_the_laps_and_the_queue_outlast_a_restart_at_any_step(shift):
    robot = shift()
    patrol = robot.send("G F pick & G F drop & G F c", laps=2, waits=True)
    after = robot.send("F dock", waits=True)
    while after.number not in robot.results:
        for _ in range(3):
            robot.program.step()
        robot.restart()
    assert robot.results[patrol.number][1].message == "completed 2 laps"
    assert robot.body.successes == {(patrol.number, "pick"): 2, (patrol.number, "drop"): 2}


def test_it_charges_in_mid_goal_and_while_it_has_none_and_idles_in_between(shift):
    robot = shift(rules="G(low -> F dock)", idle="F c")
    goal = robot.send("F(pick & F drop)")
    robot.until(lambda: robot.body.successes)
    robot.body.level = 0.09
    assert robot.end_of(goal).has_succeeded
    assert robot.body.level > 0.5
    assert robot.visits[:2] == ["a", "dock"]
    assert set(robot.body.successes.values()) == {1}

    robot.until(lambda: robot.visits[-1] == "c" and not robot.program.dispatcher.is_busy)
    robot.body.level = 0.09
    robot.until(lambda: robot.body.level > 0.5 and robot.visits[-1] == "c")
    assert robot.visits[-2] != "b"


def test_it_sets_off_for_the_dock_before_the_threshold_if_the_way_needs_that(shift):
    """The threshold leaves 18 s of driving, and the way from b takes 40 s."""
    robot = shift(rules="G(low -> F(dock & !low))")
    robot.body.spec.signals["low"].below = 0.01
    robot.body.level = 0.3
    robot.body.stand(1)
    robot.send("G F b & G F c")
    robot.until(lambda: robot.body.level > 0.4)
    assert 0 < robot.body.lowest < 0.1


def test_a_signal_that_stays_on_asks_for_a_task_once(shift):
    robot = shift(rules="G(low -> F pick)")
    robot.body.level = 0.09
    robot.until(lambda: robot.body.successes)
    for level in (0.3, 0.3, 0.3, 1.0, 1.0, 1.0):
        robot.body.level = level
        robot.program.step()
    assert robot.end_of(robot.send("F b")).has_succeeded
    assert robot.body.successes.total() == 1
    robot.body.level = 0.09
    robot.until(lambda: robot.body.successes.total() == 2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rules": "!a"}, r"in `rules`: !a is only about the first step; did you mean G\(!a\)"),
        ({"rules": ["G !a", "low -> F dock"]}, "only about the first step"),
        ({"idle": "dock"}, r"did you mean F\(dock\)"),
        ({"idle": "F a", "rules": {"avoid": "a"}}, "in `idle`: no path can satisfy"),
        ({"rules": "G !dokc"}, "did you mean 'dock'"),
    ],
)
def test_a_rule_or_an_idle_mission_that_cannot_be_meant_is_refused(shift, keys, cause):
    with pytest.raises(InputError, match=cause):
        shift(**keys)


def test_a_dock_that_cannot_be_reached_stops_all_work_and_says_so(shift):
    robot = shift(rules="G(low -> F v)")
    robot.body.level = 0.05
    robot.body.stand(1)
    goal = robot.send("F b")
    robot.until(lambda: robot.program.dispatcher.own.trouble)
    assert "no way on the map leads there" in robot.program.dispatcher.own.trouble
    for _ in range(10):
        robot.program.step()
    assert not goal.has_begun


def test_a_rule_keeps_its_state_from_goal_to_goal_and_over_a_restart(shift):
    robot = shift(rules=["G(c -> (!b W dock))", "G(pick -> F drop)"])
    assert robot.end_of(robot.send("F c")).has_succeeded
    robot.restart()
    robot.visits.clear()
    assert robot.end_of(robot.send("F b")).has_succeeded
    assert robot.visits.index("dock") < robot.visits.index("b")
    robot.end_of(robot.send("F pick"))
    robot.until(lambda: [task for _, task in robot.body.successes] == ["pick", "drop"])


def test_best_effort_leaves_out_what_walls_a_rule_or_a_shut_door_cut_off(shift):
    robot = shift({"shut": 1}, rules="G !a", learning={"horizon": 60})
    goal = robot.send("F a & F b & F c & F v & F dock", best_effort=True)
    result = robot.end_of(goal)
    assert result.has_succeeded
    assert {"b", "dock"} == set(robot.visits)
    assert goal.left_out == {
        "Fa": "G!a (never enter a) rules it out",
        "Fc": "the passage at (4.5, 1.5) is shut",
        "Fv": "no way on the map leads there",
    }
    assert "Fc is out of reach, since the passage" in robot.end_of(robot.send("F c")).message


def test_a_goal_ends_with_the_reason_if_the_robot_cannot_take_up_a_pose(shift, monkeypatch):
    robot = shift(regions={"dock": {"char": "d", "pose": [0.5, 3.5, 0]}})
    observe = robot.body.observation
    monkeypatch.setattr(robot.body, "observation", lambda: observe(robot.body.cell == 0))
    assert "keeps it from the pose of dock" in robot.end_of(robot.send("F dock")).message


def test_log_lists_the_runs_and_tells_one_also_after_a_crash(shift, command):
    robot = shift()
    robot.end_of(robot.send("F(pick & F drop)"))
    with (robot.folder / journal.JOURNAL).open("a") as file:
        file.write('{"time": 12, "event": "go')
    robot.restart()
    robot.end_of(robot.send("F \x1b[2Jdokc"))
    done, refused = command("log", robot.folder)["runs"]
    assert (done["run"], done["mission"], done["succeeded"]) == (1, "F(pick & F drop)", True)
    assert (refused["run"], refused["succeeded"]) == (2, False)
    entries = command("log", robot.folder, "--run", 1)["entries"]
    assert [one["event"] for one in entries] == ["goal", "start", "begin", *["task"] * 4, "verdict"]
    assert (entries[4]["words"], entries[4]["labels"]) == ("pick is done", ["a"])
    with pytest.raises(InputError, match="has runs 1 to 2"):
        command("log", robot.folder, "--run", 3)


def test_the_journal_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "LARGEST", 2000)
    written = journal.Journal(tmp_path, lambda: 1.0)
    for number in range(500):
        written.write("way", str(number))
    written.close()
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 4100
    numbers = [int(one.words) for one in journal.entries_in(tmp_path / journal.JOURNAL)]
    assert numbers == list(range(500))[-len(numbers) :]


def test_a_damaged_file_of_goals_is_named_and_kept(tmp_path):
    content = {"format": "accrl-goals", "version": 1, "goals": [{"laps": -1}]}
    (tmp_path / GOALS).write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"goals\.json is damaged.*move the file away"):
        Book(tmp_path)


@pytest.mark.slow
def test_an_afternoon_with_kills_loses_no_goal_repeats_no_task_and_breaks_no_rule(tmp_path):
    week = Week(tmp_path, seed=0, goals=30, kills=8, seconds=4 * 3600)
    while week.work():
        pass
    assert week.kills >= 6
    assert (week.lost, week.undone, week.body.broken_rules) == (0, 0, 0)
    assert week.repeated["photo"] == week.repeated.total() <= week.kills_in_a_task["photo"]
    assert week.body.lowest > 0
