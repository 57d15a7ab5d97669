"""Missions with signals and tasks in simulation: exact figures, learning, and their files."""

import itertools
import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import storm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from released import DATA, assert_is_whole
from scipy.stats import binomtest
from strategies import formulas, random_world, spelled

from accrl_ros import InputError, Policy, learn, make_env
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.model.model_file import content_of, load_model
from accrl_ros.scenario.schema import SignalSection
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.training.checkpoint import checkpoint_text, resume
from accrl_ros.training.loop import loop_for
from accrl_ros.training.sources import simulated
from accrl_ros.training.timing import Timing
from testbed import lane
from testbed.bagging import header, make, pose, write_bag

ROUND = """\
mission: G F photo & G(low -> F d) & G(forklift -> !l)
world: {layout: "d.l.s\\n..l..", slip: none}
signals:
  horn: {turns_on: 0.2, turns_off: 1}
  forklift: {after: horn, turns_on: 1, turns_off: 0.5}
  low: {turns_on: 0.1, cleared_by: d}
tasks:
  photo: {at: s, chance: 0.5}
"""


def with_a_signal_and_a_task(seed):
    """`a` is a region, `b` a signal that `horn` may foretell, and `c` a task."""
    random, keys = np.random.default_rng(seed), random_world(seed)

    def chances():
        return {key: float(random.choice([0, 0.25, 0.5, 1])) for key in ("turns_on", "turns_off")}

    more = [{}, {"after": "horn"}, {"cleared_by": "a"}, {"default": True}][seed % 4]
    regions = {"a": keys["regions"]["a"], "place": keys["regions"]["c"]}
    task = {"at": "place", "chance": float(random.choice([0.5, 1]))}
    signals = {"horn": chances(), "b": chances() | more}
    return keys | {"regions": regions, "signals": signals, "tasks": {"c": task}}


def successors(keys, world, state, action):
    """From the manual's rules and the file's keys. A state is a cell and its step's labels."""
    cell, labels = state
    works = keys["tasks"]["c"]["chance"]
    ends = {(cell, ("c",)): works, (cell, ()): 1 - works}
    if action < world.first_task:
        moves = storm.distribution(world.dynamics, cell, action)
        ends = {(end, ()): chance for end, chance in moves.items()}
    found = {}
    for (end, done), chance in ends.items():
        on = {}
        for name, rules in keys["signals"].items():
            may_begin = rules.get("after", "") in {"", *labels}
            on[name] = 1 - rules["turns_off"] if name in labels else rules["turns_on"] * may_begin
            on[name] *= rules.get("cleared_by") not in world.labels[end]
            if world.dynamics.absorbing[cell]:
                on[name] = float(name in labels)
        for values in itertools.product((0, 1), repeat=len(on)):
            share = math.prod(
                one if value else 1 - one for one, value in zip(on.values(), values, strict=True)
            )
            if chance * share:
                step = world.labels[end].union(done, itertools.compress(on, values))
                found[end, step] = chance * share
    return found


def by_storm(keys, loaded, query, policy=None):
    world, default = loaded.world, {"b"} if keys["signals"]["b"].get("default") else set()
    nodes = [((int(cell), world.labels[cell] | default), 0) for cell in loaded.starts]
    number, choices = {node: index for index, node in enumerate(nodes)}, []
    for state, memory in nodes:  # which grows
        offered = world.offered[state[0]]
        memory, chosen = policy.step(memory, *state, offered) if policy else (0, None)
        choices.append([])
        for action in [chosen] if policy else np.flatnonzero(offered):
            row = {}
            for end, chance in successors(keys, world, state, action).items():
                if (end, memory) not in number:
                    number[end, memory] = len(nodes)
                    nodes.append((end, memory))
                row[number[end, memory]] = chance
            choices[-1].append(row)
    labels = [state[1] for state, _ in nodes]
    chances = storm.probabilities("DTMC" if policy else "MDP", labels, choices, query)
    return chances[: len(loaded.starts)].mean()


@pytest.mark.slow
@settings(max_examples=30)
@given(formulas, st.integers(0, 10**6))
def test_the_optimum_and_a_learned_policys_satisfaction_are_storms(scenario, formula, seed):
    keys = with_a_signal_and_a_task(seed)
    try:
        loaded = scenario(mission=spelled(formula), **keys)
    except InputError:
        assume(False)
    query, evaluator = storm.query(spelled(formula)), Evaluator(loaded)
    optimum, best = evaluator.optimum()
    assert optimum.probability == pytest.approx(by_storm(keys, loaded, query), abs=1e-7)
    assert optimum.probability == pytest.approx(by_storm(keys, loaded, query, best), abs=1e-6)
    learner = loaded.new_learner(loaded.settings.but(moves=60))
    try:
        simulated(loaded, learner).run()
    except InputError:  # Every episode begins with a violation.
        assert optimum.probability == 0
        return
    policy = learner.policy()
    truth = by_storm(keys, loaded, query, policy)
    assert Evaluator(loaded, policy).satisfaction(policy) == pytest.approx(truth, abs=1e-7)


def test_the_simulator_follows_the_same_rules(scenario_file, scenario):
    keys = with_a_signal_and_a_task(1) | {"world": {"grid": [1, 2]}}
    keys |= {"regions": {"a": [0], "place": [1]}, "mission": "F c"}
    keys["signals"] = {
        "horn": {"turns_on": 0.5, "turns_off": 0.5},
        "b": {"turns_on": 0.5, "turns_off": 0.25, "after": "horn", "cleared_by": "a"},
    }
    keys["tasks"]["c"]["chance"] = 0.5
    env, world, random = (
        make_env(scenario_file(**keys)),
        scenario(**keys).world,
        np.random.default_rng(0),
    )
    (cell, info), counts = env.reset(seed=0), {}
    for _ in range(30_000):
        step = (cell, info["labels"] - {"c"}), random.choice(np.flatnonzero(info["action_mask"]))
        cell, *_, info = env.step(step[1])
        counts.setdefault(step, []).append((cell, info["labels"]))
    for step, ends in counts.items():
        expected = successors(keys, world, *step)
        assert set(ends) <= expected.keys()
        for end, chance in expected.items():
            assert abs(ends.count(end) / len(ends) - chance) < 2.5 / math.sqrt(len(ends))


@pytest.mark.slow
def test_a_lane_that_closes_after_a_warning_is_learned_in_3000_moves():
    env, told = lane.Lane(), {"labels": lane.REGIONS, "grid": (lane.ROWS, lane.COLUMNS)}
    policy = learn(env, lane.MISSION, moves=3000, signals=env.signals, **told)
    truth = env.satisfaction(policy)
    assert truth >= 0.97 * env.satisfaction(None)
    assert truth - 0.1 < policy.lower_bound <= truth


def test_learn_warns_of_a_signal_that_is_not_named_or_never_seen():
    with pytest.warns(UserWarning, match="forklift came and went in one cell"):
        learn(lane.Lane(), lane.MISSION, moves=500)
    with pytest.warns(UserWarning, match="ever held hron"):
        learn(lane.Lane(), lane.MISSION, moves=9, labels=lane.REGIONS, signals=["hron", "forklift"])
    with pytest.raises(InputError, match="the signal 'forklift' needs the planning learner"):
        learn(lane.Lane(), lane.MISSION, learner="paper", signals=["forklift"])


@pytest.mark.slow
def test_it_learns_what_foretells_and_what_clears_a_signal(command, scenario_file):
    path = scenario_file(ROUND)
    report = command("train", path, "--moves", 2000, "--record", "bag", "--out", "out")
    rules = {(one["signal"], one["turns"], one["when"]): one for one in report["signals"]}
    for sure in [("forklift", "on", "after horn"), ("low", "off", "in d")]:
        assert rules[sure]["times"] == rules[sure]["steps"] > 5
    horn = rules["horn", "on", ""]
    assert horn["times"] / horn["steps"] == pytest.approx(0.2, abs=0.04)
    assert report["satisfaction"] == report["optimum"] == pytest.approx(1)
    evaluated = command("evaluate", path, "--policy", "out/policy.json")
    assert evaluated["satisfaction"] == pytest.approx(1)

    replayed = command("replay", "bag", "--scenario", path, "--out", "again")
    assert Path("out/model.json").read_text() == Path("again/model.json").read_text()
    assert replayed["violations"] == report["violations"]
    assert sum(replayed["verdicts"].values()) == report["episodes"]


def test_a_simulation_measures_tasks_where_that_violates_nothing(scenario):
    tasks = {"poor": {"at": "a", "chance": 0.4}, "good": {"at": "b", "chance": 0.8}}
    loaded = scenario(
        mission="G F(poor | good) & G F d & G !barred",
        world={"layout": "da...b", "slip": "none"},
        tasks=tasks | {"barred": {"at": "b"}},
    )
    learner = loaded.new_learner(loaded.settings.but(moves=2000))
    simulated(loaded, learner).run()
    assert learner.model.tasks.keys() == tasks.keys()
    for name, tries in learner.model.tasks.items():
        assert sum(tries) > 25
        assert binomtest(tries.successes, sum(tries), tasks[name]["chance"]).pvalue > 1e-4
    ranking = learner.final_policy().best_offered(loaded.world.offered)
    assert {loaded.world.task_of(one).name for one in ranking.flat if one > 8} == {"good"}


def test_files_of_version_3_open_whole(scenario, tmp_path):
    loaded = scenario(ROUND)
    policy = Policy.load(DATA / "policy-version-3.json")
    assert Evaluator(loaded, policy).satisfaction(policy) == pytest.approx(1)
    policy.save(tmp_path / "policy.json")
    files = tmp_path / "policy.json", DATA / "policy-version-3.json"
    assert_is_whole(*(json.loads(file.read_text()) for file in files))

    model = load_model(DATA / "model-version-3.json", loaded.world_info(loaded.settings, "grid"))
    stored = json.loads((DATA / "model-version-3.json").read_text())
    assert_is_whole(content_of(model), stored)
    assert (stored["version"], len(stored["signals"]), list(stored["tasks"])) == (3, 1, ["photo"])

    loop, timing = loop_for(loaded.new_learner(loaded.settings)), Timing(loaded.world)
    resume(loop, file := DATA / "checkpoint-version-3.json", loaded.world.grid, "grid", timing)
    again = checkpoint_text(loop, loaded.world.grid, "grid", timing)
    assert_is_whole(json.loads(again), json.loads(file.read_text()), but=["mission"])
    assert timing.of_task("photo") == 2.5


def test_a_model_keeps_signals_and_tasks_that_a_scenario_lacks(scenario):
    loaded = scenario(mission="F s", world={"layout": "d.l.s\n..l.."})
    model = load_model(DATA / "model-version-3.json", loaded.world_info(loaded.settings, "grid"))
    stored = json.loads((DATA / "model-version-3.json").read_text())
    assert_is_whole(content_of(model), stored)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("after: horn", "after: hron"), "line 5: signals.forklift.after: .*mean 'horn'"),
        (("cleared_by: d", "cleared_by: q"), "line 6: .*unknown region 'q'"),
        (("  low:", "  s:"), "the signal 's' has the name of a region"),
        (("at: s", "at: s, service: a, wait: 1"), "only one of service, action and wait"),
        (("turns_on: 0.1", "below: 1, above: 2"), "only one of below, above and equals"),
        (("signals:", "signals:\n  e: {}\n  f: {}"), "5 signals are over the limit of 4"),
        (("G F photo", "G F foto"), "mean 'photo'"),
        (
            ('layout: "d.l.s\\n..l.."', f'layout: "dls{"." * 40_000}"'),
            "limit of 31,250 for 3 signals",
        ),
    ],
)
def test_a_bad_signal_or_task_is_named(scenario, change, cause):
    with pytest.raises(InputError, match=cause):
        scenario(ROUND.replace(*change))


def test_the_papers_learner_refuses_signals_and_tasks_only_if_the_mission_has_them(scenario):
    loaded = scenario(ROUND)
    paper = loaded.settings.but(learner="paper", moves=200)
    for mission, cause in [("F low", "the signal 'low'"), ("F photo", "the task 'photo'")]:
        with pytest.raises(InputError, match=f"{cause} needs the planning learner"):
            loaded.with_mission(mission).new_learner(paper)
    plain = loaded.with_mission("F s")
    simulated(plain, learner := plain.new_learner(paper)).run()
    assert Evaluator(plain, learner.policy()).satisfaction(learner.policy()) > 0


def test_check_and_patterns_speak_of_signals_and_tasks(command, scenario_file):
    patterns = "mission: {respond: {when: low, then: photo}, avoid: horn}\n"
    file = scenario_file(patterns + ROUND[ROUND.index("world:") :])
    assert "whenever low is on, do photo" in command("check", file)["words"]
    report = command("check", "inspection")
    assert "do not do pump_photo or valve_photo until charge is done" in " ".join(report["words"])
    assert "percentage on battery_state is below 0.2" in report["signals"]["low"]
    assert {"pump_photo", "valve_photo"} <= {*itertools.chain(*report["satisfying_run"]["passing"])}
    assert "forklift" in report["violating_run"]["passing"][-1]


def read(values, **keys):
    reader, fields = SignalReader("s", SignalSection(**keys)), {"data": "any"}
    for value in values:
        reader.hear(SimpleNamespace(data=value, get_fields_and_field_types=lambda: fields))
        yield reader.is_on


@given(st.lists(st.floats(0.181, 0.219), min_size=1), st.sampled_from(["below", "above"]))
def test_a_value_at_the_threshold_changes_the_signal_once_at_most(values, test):
    assert sorted(states := list(read(values, **{test: 0.2}))) == states


def test_thresholds_equality_and_values_that_say_nothing():
    assert list(read([0.3, 0.19, math.nan, 0.21, 0.23], below=0.2)) == [0, 1, 1, 1, 0]
    assert list(read([math.nan, 6, 4.9], above=5, hysteresis=0)) == [None, 1, 0]
    assert list(read([2, 3, "3", float(np.float32(3.0)), b"\3"], equals="3")) == [0, 1, 1, 1, 1]
    assert list(read([float(np.float32(0.1))], equals="0,1")) == [1]
    assert list(read([True, False], equals="false")) == [0, 1]
    assert list(read([[0, 1], [], [0, 0]], field="data[1]", equals="1")) == [1, 1, 0]
    for values, keys, cause in [
        ([0.5], {}, "give below, above or equals"),
        (["low"], {"below": 1}, "not a number"),
        ([[1]], {"equals": "1"}, "as in data.0"),
        ([1], {"equals": "one"}, "should be a whole number"),
    ]:
        with pytest.raises(InputError, match=cause):
            list(read(values, **keys))


def battery(percentage, charge=math.nan, capacity=math.nan):
    unknown = math.nan
    cells = np.zeros(0, np.float32)
    levels = (12.0, unknown, unknown, charge, capacity, unknown, percentage)
    return make(
        "sensor_msgs/BatteryState", header(0, ""), *levels, 0, 0, 0, True, cells, cells, "", ""
    )


def read_battery(messages, **keys):
    reader = SignalReader("low", SignalSection(field="percentage", **keys))
    for message in messages:
        reader.hear(message)
        yield reader.is_on


@given(st.integers(2, 110), st.lists(st.integers(0, 110)))
def test_a_battery_reads_alike_on_either_scale(first, later):
    percents = [first, *later]
    expected = list(read([percent / 100 for percent in percents], below=0.205))
    assert list(read_battery([battery(one / 100) for one in percents], below=0.205)) == expected
    assert list(read_battery([battery(float(one)) for one in percents], below=0.205)) == expected
    assert list(read_battery([battery(float(one)) for one in percents], below=20.5)) == expected


def test_an_almost_empty_battery_is_told_from_a_full_one_by_its_charge():
    assert list(read_battery([battery(0.9, charge=0.018, capacity=2.0)], below=0.2)) == [True]
    assert list(read_battery([battery(0.9, charge=1.8, capacity=2.0)], below=0.2)) == [False]
    assert list(read_battery([battery(255.0), battery(0.9)], below=0.2)) == [False, False]


def test_a_replay_knows_a_batterys_scale_from_its_first_message(command, scenario_file, tmp_path):
    job = scenario_file(
        mission="G(low -> !far)",
        world={"grid": [1, 3]},
        regions={"far": [1]},
        signals={"low": {"topic": "battery_state", "field": "percentage", "below": 0.2}},
    )
    messages = [("/battery_state", 0, battery(0.9))]
    messages += [("/pose", time, pose(time, time + 0.5, 0.5)) for time in range(3)]
    messages.append(("/battery_state", 3, battery(4.0)))
    report = command("replay", write_bag(tmp_path / "bag", messages), "--scenario", job)
    assert report["violation"]["signals"] == ["low"]


@pytest.mark.parametrize(("keys", "is_in_doubt"), [({}, True), ({"default": False}, False)])
def test_a_signal_that_a_bag_lacks_leaves_a_doubt_unless_it_has_a_default(
    command, scenario_file, tmp_path, keys, is_in_doubt
):
    job = scenario_file(
        mission="G(low -> !far)",
        world={"grid": [1, 3]},
        regions={"far": [1]},
        signals={"low": {"topic": "low", **keys}},
    )
    poses = [("/pose", time, pose(time, time + 0.5, 0.5)) for time in range(3)]
    report = command("replay", write_bag(tmp_path / "bag", poses), "--scenario", job)
    assert bool(report["doubt"]) == is_in_doubt
