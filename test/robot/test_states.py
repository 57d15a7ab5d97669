"""Whatever happens to a robot, it keeps to its state machine."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from driving import Trip

from accrl_ros.robot.move import End
from accrl_ros.robot.states import TRANSITIONS, State
from accrl_ros.training.loop import Event
from accrl_ros.world.moves import targets

HALL = {
    "mission": "F(a & F photo) & G !x & G(cart -> !lane)",
    "world": {"layout": "......\n.a..#.\n......\n......", "cell_size": 0.5},
    "regions": {
        "a": {"char": "a", "pose": [0.7, 1.3, 1]},
        "x": {"rect": [2.1, 0, 3, 0.3]},
        "lane": {"rect": [0, 0, 1.1, 0.5]},
    },
    "signals": {"cart": {"default": False}},
    "tasks": {"photo": {"at": "a"}},
}
WITH_A_MOVE = {State.LEAVING, State.MOVING, State.EVADING, State.PARKING, State.SETTLING}


def act(trip, random):
    """Answer the latest event with a random route, or with the task."""
    navigator = trip.navigator
    world = trip.world
    cells = [trip.told[-1][1]]
    actions = []
    for _ in range(random.integers(1, 4)):
        actions.append(int(random.choice(np.flatnonzero(world.drivable[cells[-1]]))))
        cells.append(int(targets(world.grid)[1][cells[-1], actions[-1]]))
    has_a_task = world.offered[cells[0], world.first_task] and random.random() < 0.6
    navigator.expect([] if has_a_task else cells[1:])
    trip.told.append((None, cells[0]))
    navigator.carry_out(world.first_task if has_a_task else actions[0])


def something_happens(trip, random):
    navigator = trip.navigator
    x, y, _ = navigator.pose
    luck = random.random()
    if luck < 0.01:
        trip.put(*random.uniform(-0.2, [3.2, 2.2]), has_jumped=True)
    elif luck < 0.02:
        trip.put(0.75, 1.25, has_jumped=True)
    elif luck < 0.07:
        trip.put(*random.normal([x, y], 0.2), is_held=luck < 0.03)
    elif luck < 0.08:
        navigator.reset()
    elif luck < 0.085:
        navigator.serve(random.random() < 0.5, has_goal=True)
    elif luck < 0.095:
        navigator.end_move(random.choice([End.OBSTRUCTED, End.BLOCKED]))
    elif luck < 0.12:
        navigator.monitor.signals._simulated = frozenset(["cart"] if luck < 0.11 else [])
    elif luck < 0.3:
        navigator.pause = None
        navigator.end_task(luck < 0.2)
    elif navigator.move:
        trip.tick()
    elif trip.told and trip.told[-1][0] not in (None, Event.CROSSED) and not navigator.task:
        act(trip, random)
    else:
        navigator.elapse(0.1)


@pytest.mark.parametrize("seed", range(3))
def test_it_makes_only_the_transitions_of_the_diagram(scenario, monkeypatch, seed):
    states = []

    def note(navigator, name, value):
        if name == "state":
            states.append(value)
        object.__setattr__(navigator, name, value)

    monkeypatch.setattr("accrl_ros.robot.navigator.Navigator.__setattr__", note)
    trip = Trip(scenario(**HALL), 1.25, 1.25, max_speed=0.6, max_turn=3)
    random = np.random.default_rng(seed)
    for step in range(2000):
        trip.navigator.parks = step >= 1500
        something_happens(trip, random)
        assert (trip.navigator.move is not None) == (trip.navigator.state in WITH_A_MOVE)
    for state, following in itertools.pairwise(states):
        assert following is state or following in TRANSITIONS[state], (state, following)
    assert len(set(states)) >= len(State) - 1


def test_the_manual_draws_those_transitions():
    manual = (Path(__file__).parents[2] / "docs/driving.md").read_text()
    drawn = {(State[one], State[other]) for one, other in re.findall(r"(\w+) --> (\w+)", manual)}
    every = {(state, following) for state in State for following in TRANSITIONS[state]}
    ending_an_episode = {(state, State.READY) for state in State if state.is_in_an_episode}
    assert drawn == every - ending_an_episode
