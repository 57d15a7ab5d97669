"""A world that changes."""

import json
import logging
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from released import assert_is_whole
from teaching import advance, begin

from accrl_ros import InputError
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import content_of, experience_from, load_model, save_model
from accrl_ros.model.observation import Observation
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.robot.learning_agent import LearningAgent
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.checkpoint import checkpoint_text, resume
from accrl_ros.training.environment import EnvSource
from accrl_ros.training.loop import Budget, Ending, Event, TrainingLoop
from accrl_ros.training.offline import RecordedMoves
from accrl_ros.training.protocol import RESET, CellInfo, ObservationMsg
from accrl_ros.training.sources import simulated
from accrl_ros.world.environment import GridEnv
from accrl_ros.world.moves import DOWN, RIGHT, UP, targets
from testbed import worlds
from testbed.doors import BOTH, FAR, NEAR, NEITHER, Changing, Rooms
from testbed.trials import trial

STORED = Path(__file__).parents[1] / "data"
NEAR_DOOR, FAR_DOOR = 19, 97  # cells


def after(moves, before, then):
    return lambda move, _: before if move < moves else then


def learned(rooms, schedule, tmp_path, **arguments):
    """The policy, and each change's kind and target."""
    policy = rooms.learn(schedule, save_model=tmp_path / "model.json", **arguments)
    changes = json.loads((tmp_path / "model.json").read_text()).get("changes", [])
    return policy, [(one["kind"], one["target"]) for one in changes]


@pytest.mark.parametrize(
    "rooms", [Rooms(), Rooms(actions="four"), Rooms(masks=True), Rooms("GF g & GF s & G !x")]
)
def test_a_door_that_shuts_is_noticed_and_the_policy_takes_the_other(rooms, tmp_path, caplog):
    policy, changes = learned(rooms, after(2000, BOTH, FAR), tmp_path, moves=2300)
    assert changes == [("blocked", NEAR_DOOR)]
    assert "into cell 19 (row 1, column 6) is now blocked" in caplog.text
    assert rooms.finishing(policy, FAR) > 0.9
    assert 0.5 < policy.run_bound <= rooms.finishing(policy, FAR, moves=500)


@pytest.mark.slow
@pytest.mark.parametrize("rooms", [Rooms(hazards=4), Rooms(actions="four"), Rooms(masks=True)])
def test_with_no_way_left_it_finds_a_door_that_was_always_shut(rooms):
    assert rooms.finishing(rooms.learn(after(2000, NEAR, FAR), moves=3000), FAR) > 0.9


def test_it_goes_back_to_a_door_that_has_opened_again(tmp_path):
    rooms = Rooms(actions="four")
    policy, changes = learned(
        rooms, lambda move, _: FAR if 1500 < move < 2000 else BOTH, tmp_path, moves=3000
    )
    assert changes == [("blocked", NEAR_DOOR), ("opened", NEAR_DOOR)]
    assert rooms.finishing(policy, BOTH, moves=21) > 0.5  # the far way takes 22 at least


def test_with_every_door_shut_the_bounds_are_0_and_the_policy_waits_at_one():
    rooms = Rooms()
    policy = rooms.learn(after(1500, NEAR, NEITHER), moves=1800)
    assert policy.lower_bound == policy.run_bound == 0
    assert rooms.finishing(policy, NEAR) > 0.9


def test_a_door_that_fails_every_other_try_is_no_change(tmp_path):
    rooms, luck = Rooms(), np.random.default_rng(0).random(2000)
    schedule = lambda move, _: NEAR if luck[move] < 0.5 else NEITHER  # noqa: E731
    policy, changes = learned(rooms, schedule, tmp_path, moves=1999)
    assert changes == []
    assert policy.run_bound > 0.9


@pytest.mark.slow
def test_one_that_is_shut_half_of_the_time_is_shunned_and_lowers_the_bound(caplog):
    def by_turns(first, second):
        return lambda move, _: first if move < 1000 or move // 300 % 2 else second

    rooms = Rooms(actions="four")
    assert rooms.finishing(rooms.learn(by_turns(BOTH, FAR), moves=4150), FAR) > 0.9
    caplog.clear()
    policy = rooms.learn(by_turns(NEAR, NEITHER), moves=4150)
    share = int(caplog.text.rpartition("is shut about ")[2].partition("%")[0])
    assert 35 < share < 65
    assert 0.1 < policy.run_bound < 0.5
    assert rooms.finishing(policy, NEAR) > 0.9


def test_a_floor_that_turns_slippery_is_noticed_and_the_bounds_fall(caplog):
    def world(gust):
        drawing = "s . . . g\n# x x x #"
        keys = {"world": {"layout": drawing, "slip": "none"}, "start": {"char": "s"}}
        scenario = worlds.written(mission="F g & G !x", **keys)
        chances = scenario.world.dynamics.chances
        chances[2] = (1 - gust) * chances[2] + gust * np.eye(9)[DOWN]
        return scenario

    class Spill(gymnasium.Wrapper):
        moves, wet = 0, GridEnv(world(0.6).world, world(0.6).starts)

        def step(self, action):
            self.moves += 1
            if self.moves == 1500:
                self.env.simulation = self.wet.simulation
            return self.env.step(action)

    dry = world(0.0)
    run = trial(world(0.6), Spill(GridEnv(dry.world, dry.starts)), moves=1800)
    assert "in cell 2 (row 0, column 2) no longer does what it did" in caplog.text
    assert 0.1 < run.policy.lower_bound < run.satisfaction == pytest.approx(0.4)


@pytest.mark.slow
@pytest.mark.parametrize("world", [worlds.windy, worlds.frozen_lake, worlds.rooms])
def test_nothing_is_reported_where_nothing_changes(world, caplog):
    trial(world(0), moves=3000)
    assert not [one for one in caplog.records if one.levelno >= logging.WARNING]


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from([4, 5, 8]), st.integers(1, 30)), max_size=12))
def test_each_move_either_counts_or_is_set_aside_also_in_the_file(spells):
    known = WorldInfo(9, 1, (3, 3))
    estimator = Estimator(model := Experience(known))
    for cell in range(9):
        estimator.see(cell, (), np.ones(1, bool))
    for target, times in spells:
        for _ in range(times):
            estimator.review_now_and_then()
            estimator.observe(4, 0, target)
    aside = sum(move[3] for change in model.changes for move in change.set_aside)
    assert model.edges.counts.min() >= 0
    assert model.tries.sum() + aside == model.clock == sum(times for _, times in spells)
    stored = json.loads(json.dumps(content_of(model)))
    again = experience_from(stored, known, "it", is_own=True)
    assert (content_of(again), again.clock) == (content_of(model), model.clock)


def test_the_saved_policy_shuns_a_door_that_has_just_failed_three_times(tmp_path):
    rooms, file = Rooms(actions="four"), tmp_path / "model.json"
    rooms.learn(after(0, BOTH, BOTH), moves=1500, save_model=file)
    model = json.loads(file.read_text())
    before_the_door = next(one for one in model["visited"] if one["cell"] == NEAR_DOOR - 1)
    before_the_door["moves"].append([RIGHT, NEAR_DOOR - 1, 3])
    before_the_door["failures"] = [[RIGHT, 3]]
    file.write_text(json.dumps(model))
    policy = rooms.learn(after(0, FAR, FAR), moves=0, model=file, save_model=file)
    assert not json.loads(file.read_text())["changes"]
    assert rooms.finishing(policy, FAR) > 0.9


def test_a_model_remembers_when_a_shut_door_was_last_tried():
    known = WorldInfo(3, 4, grid=(1, 3))
    model = Experience(known)
    for cell in range(3):
        model.see(cell, (), np.ones(4, bool))
    model.observe(0, RIGHT, 1)
    model.observe(1, RIGHT, 1)
    model.observe(1, RIGHT, 1, is_blocked=True)
    again = experience_from(json.loads(json.dumps(content_of(model))), known, "it", is_own=True)
    assert again.clock == 3
    assert again.entered_at.tolist() == [0, 2, 0]
    assert again.stayed_at[RIGHT].tolist() == [0, 2, 0]
    with pytest.raises(InputError, match="cell 1 has a stamp that is later than"):
        experience_from(content_of(model) | {"clock": 1}, known, "it")


def test_a_model_of_version_2_opens(tmp_path):
    rooms, file = Rooms(actions="four"), STORED / "model-version-2.json"
    policy = rooms.learn(after(0, FAR, FAR), moves=0, model=file, save_model=tmp_path / "again")
    assert_is_whole(json.loads((tmp_path / "again").read_text()), json.loads(file.read_text()))
    assert rooms.finishing(policy, FAR) > 0.9


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"kind":"blocked"', '"kind":"gone"'),
        ('"target":19', '"target":999'),
        ('"failures":[[', '"failures":[[9'),
    ],
)
def test_a_damaged_change_is_named_as_such(tmp_path, old, new):
    text = (STORED / "model-version-2.json").read_text()
    (tmp_path / "model.json").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match="damaged"):
        Rooms(actions="four").learn(after(0, FAR, FAR), moves=0, model=tmp_path)


def test_a_recording_shows_a_change_too():
    rooms = Rooms(actions="four")
    loaded = rooms.scenario(BOTH)
    recorded = RecordedMoves(loaded, loaded.new_learner(loaded.settings), "grid")
    env, message = Changing(rooms, after(1000, BOTH, FAR)), ObservationMsg(1)
    for move in range(1300):
        action = RIGHT if move % 10 else RESET
        cell = env.reset(seed=move)[0] if action == RESET else env.step(action)[0]
        message = message.then(CellInfo(cell, offered=(0, 1, 2, 3)), action, move + 1)
        recorded.hear(message, follows=True)
    assert [(one.kind, one.target) for one in recorded.model.changes] == [("blocked", NEAR_DOOR)]


@pytest.fixture
def after_learning():
    """A learner that has the map, and the loop of its runs."""
    loaded = Rooms(masks=True).scenario(BOTH)
    learning = simulated(loaded, loaded.new_learner(loaded.settings.but(moves=600), "robot"))
    learning.run()
    learning.agent.conclude()
    agent = LearningAgent(
        learning.agent.online, loaded.world, MissionTables(loaded.automaton), loaded.settings
    )
    return learning, TrainingLoop(agent, Budget(runs=6))


def test_runs_go_on_learning_without_exploring_and_a_checkpoint_keeps_it(after_learning, tmp_path):
    (learning, runs), rooms = after_learning, Rooms(masks=True)
    labels = dict(enumerate(rooms.scenario(BOTH).world.labels))
    env = Changing(rooms, lambda _, run: BOTH if run <= 2 else FAR)
    env._info = lambda: {"action_mask": rooms.scenario(BOTH).world.drivable[env._cell]}  # the map's
    runs.connect(EnvSource(env, 0, labels))
    runs.run(until_episodes=2)
    assert runs.counts.moves < 2 * 16  # the way has 10
    runs.run()
    assert runs.endings == {Ending.COMPLETED: 6}
    assert runs.counts.moves < 2 * 16 + 4 * 35 + 15

    grid, file = rooms.scenario(BOTH).world.grid, tmp_path / "checkpoint.json"
    file.write_text(checkpoint_text(learning, grid, "robot"))
    resume(learning, file, grid, "robot")
    assert learning.agent.model.clock == 600 + runs.counts.moves
    assert [one.target for one in learning.agent.model.changes] == [NEAR_DOOR]


def test_a_run_stamps_a_withheld_move_as_learning_does(after_learning):
    learning, runs = after_learning
    model, offered = learning.agent.model, Rooms(masks=True).scenario(BOTH).world.drivable
    runs.agent.begin(Observation(14, ("s",), offered[14]))
    runs.agent.update(UP, Observation(1, (), offered[1]), is_last=False)
    assert model.stayed_at[UP, 1] == model.entered_at[1] == model.clock


def test_runs_learn_nothing_from_being_carried_or_from_what_the_laser_shows(after_learning):
    (learning, runs), world = after_learning, Rooms(masks=True).scenario(BOTH).world
    runs.agent.avoid(np.isin(targets(world.grid)[1], [NEAR_DOOR, FAR_DOOR]))
    begin(runs, NEAR_DOOR - 1, (), world.drivable[NEAR_DOOR - 1])
    obstructed = Observation(NEAR_DOOR - 1, (), world.drivable[NEAR_DOOR - 1], blocked=True)
    for _ in range(20):
        assert runs.observe(Event.OUTCOME, obstructed) == RIGHT
    advance(runs, 0, (), world.drivable[0], False, False, True)
    assert learning.agent.model.tries.sum() == 600


@pytest.mark.parametrize(("source", "changes"), [("grid", 1), ("robot", 0)])
def test_a_move_that_only_a_simulation_offered_is_no_door_that_has_shut(
    scenario, tmp_path, source, changes
):
    loaded = scenario(mission="F g", world={"layout": "...\n..g", "slip": "none"})
    simulated(loaded, learner := loaded.new_learner(loaded.settings.but(moves=300))).run()
    save_model(learner.model, tmp_path / "model.json")
    model = load_model(str(tmp_path), loaded.world_info(loaded.settings, source))
    (estimator := Estimator(model)).review()
    estimator.see(4, (), model.offered[4] & (np.arange(9) != RIGHT))
    assert len(model.changes) == changes
