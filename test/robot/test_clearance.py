"""A robot's whole body stays out of what its mission forbids."""

import math

import numpy as np
import pytest
import shapely
from driving import RADIUS, Trip
from hypothesis import given, settings
from hypothesis import strategies as st
from test_runs import best

from accrl_ros.model.observation import Observation
from accrl_ros.robot.narrow_places import narrow_places
from accrl_ros.robot.policy_agent import PolicyAgent
from accrl_ros.scenario.mission_tables import MissionTables
from accrl_ros.training.loop import Ending, Event, loop_for
from accrl_ros.world.barrier import LEAST_ERROR, Barrier, PoseError
from accrl_ros.world.moves import IDLE, RIGHT, targets
from accrl_ros.world.pose import Pose

MARGIN = RADIUS + LEAST_ERROR
DOCK = {"rect": [5.0, 1.5, 5.75, 2.25]}


@pytest.fixture
def hall(scenario):
    """6 × 4 m."""

    def load(mission="F dock & G !stairs", side=0.25, signals=None, **regions):
        world = {"grid": [round(4 / side), round(6 / side)], "cell_size": side, "slip": "none"}
        regions = {"dock": DOCK} | regions
        return scenario(mission=mission, world=world, regions=regions, signals=signals or {})

    return load


def run(loaded, start=(0.6, 1.9), error=None):
    trip = Trip(loaded, *start, max_speed=0.4)
    trip.costmap.keep_out.error = error or PoseError()
    agent = PolicyAgent(
        best(loaded), loaded.world, MissionTables(loaded.automaton), loaded.settings
    )
    return trip, trip.perform(agent, seconds=120)


def test_it_goes_round_any_keep_out_with_room_for_its_body_and_its_error(hall):
    @given(seed=st.integers(0, 10**6), side=st.sampled_from([0.25, 0.5]))
    @settings(max_examples=8)
    def check(seed, side):
        random = np.random.default_rng(seed)
        ends = random.uniform([(2, 1.2), (2, 3)], [(4, 1.8), (4, 4.5)])
        strip = shapely.LineString(ends).buffer(random.uniform(0.01, 0.3), cap_style="flat")
        corners = np.array(strip.exterior.coords[:-1]).tolist()
        trip, loop = run(hall(side=side, stairs={"polygon": corners}))
        assert loop.endings == {Ending.COMPLETED: 1}
        assert trip.line.distance(strip) > MARGIN - 0.01
        assert shapely.box(*DOCK["rect"]).contains(shapely.Point(trip.navigator.pose[:2]))

    check()


def test_a_region_is_a_wall_only_while_the_mission_forbids_it(hall):
    gate = {"rect": [2.4, 1.3, 3.4, 2.4]}
    loaded = hall("(!gate U dock) & F gate", gate=gate)
    trip, loop = run(loaded)
    assert loop.endings == {Ending.COMPLETED: 1}
    to_the_dock = next(at for at, pose in enumerate(trip.poses) if pose.x > 5)
    way_there = shapely.LineString([pose[:2] for pose in trip.poses[:to_the_dock]])
    assert way_there.distance(shapely.box(*gate["rect"])) > MARGIN - 0.01


@pytest.mark.parametrize("dock", [[5.05, 1.55, 5.2, 1.7], [5.3, 0, 5.38, 4]])
def test_a_goal_that_holds_no_centre_is_reached_by_the_pose_itself(hall, dock):
    trip, loop = run(hall("F dock", side=0.5, dock={"rect": dock}))
    assert loop.endings == {Ending.COMPLETED: 1}
    assert shapely.box(*dock).contains(shapely.Point(trip.navigator.pose[:2]))


def test_if_that_closes_the_only_way_it_says_where_and_does_not_set_off(hall):
    loaded = hall(
        "F dock & G !stairs & G !lift",
        stairs={"rect": [3, 0, 3.5, 1.75]},
        lift={"rect": [3, 2.25, 3.5, 4]},
    )
    trip, loop = run(loaded)
    assert (loop.endings, trip.poses) == ({Ending.NO_ROOM: 1}, [])
    x, y = map(float, loop.agent.lack_of_room.split("(")[1].split(")")[0].split(","))
    assert math.dist((x, y), (3.25, 2.0)) < 0.7
    assert "0.35 m from the edge of" in loop.agent.lack_of_room

    (words,) = narrow_places(loaded.world, loaded.automaton, np.array([8 * 24 + 2]))
    assert words.startswith("a robot cannot reach dock, since the way at (2.")
    wide = hall(stairs={"rect": [3, 0, 3.5, 3]})
    assert narrow_places(wide.world, wide.automaton, wide.starts) == []


def test_it_passes_the_end_of_a_thin_line_and_gives_up_at_once_where_there_is_no_way(hall):
    line = shapely.box(2.9, 0.9, 2.95, 4)
    trip, loop = run(hall(side=0.5, stairs={"rect": list(line.bounds)}))
    assert loop.endings == {Ending.COMPLETED: 1}
    assert trip.line.distance(line) > MARGIN - 0.01
    trip, loop = run(hall(stairs={"rect": [3, 0, 3.5, 4]}))
    assert (loop.endings, trip.poses) == ({Ending.NO_ROOM: 1}, [])


def test_a_large_error_widens_the_berth_only_in_its_own_direction(hall):
    loaded = hall(stairs={"rect": [2.5, 2.25, 3.5, 4]})
    past_the_stairs = 9 * 24 + 11  # at (2.875, 1.625)
    for heading, is_closed in ((0.0, False), (math.pi / 2, True)):
        trip, loop = run(loaded, (1.4, 1.6), PoseError(0.7, 0.1, heading))
        assert loop.endings == {Ending.COMPLETED: 1}
        assert trip.costmap.keep_out.closed[past_the_stairs, RIGHT] == is_closed
    below_the_stairs = [pose.y for pose in trip.poses if 2.5 < pose.x < 3.5]
    assert max(below_the_stairs) < 2.25 - RADIUS - 0.7 + 0.01


def test_the_room_beside_a_shape_of_many_corners_is_what_shapely_measures():
    disc = shapely.Point(0, 0).buffer(1, quad_segs=100)
    points = np.random.default_rng(0).uniform(-2, 2, (200, 2))
    expected = shapely.distance(disc, shapely.points(points)) - MARGIN
    np.testing.assert_allclose(Barrier(disc, RADIUS).room(points), expected, atol=1e-9)
    assert Barrier(disc, RADIUS).room(points[0]) == pytest.approx(expected[0])


def test_it_stands_in_place_of_a_closed_move_whoever_asks(hall):
    trip = Trip(hall(side=0.5, stairs={"rect": [2, 0, 3, 4]}), 1.25, 1.75)
    for _ in range(3):
        trip.drive(RIGHT)
    assert trip.line.bounds[2] < 2 - MARGIN
    assert "from the edge of stairs" in trip.navigator.obstruction


def test_it_backs_away_when_a_signal_forbids_the_region_beside_it(hall):
    signals = {"forklift": {"default": False}}
    loaded = hall("F dock & G(forklift -> !lane)", signals=signals, lane={"rect": [2, 0, 3, 4]})
    trip = Trip(loaded, 1.9, 1.9)
    assert (trip.drive(IDLE)[-1][0], trip.navigator.pose.x) == (Event.OUTCOME, 1.9)
    trip.navigator.monitor.signals._simulated = frozenset(["forklift"])
    for _ in range(3):
        trip.drive(IDLE)
    assert trip.navigator.pose.x < 2 - MARGIN + 0.05
    for _ in range(3):
        trip.drive(RIGHT)
    assert trip.navigator.obstruction.startswith("while forklift is on, the way at")


def test_a_slip_into_a_shape_for_which_no_cell_stands_is_a_violation(scenario):
    regions = {"shaft": {"rect": [1.1, 1.0, 1.9, 2.0]}}
    loaded = scenario(mission="F g & G !shaft", world={"layout": ".#.\n..g"}, regions=regions)
    trip = Trip(loaded, 1.5, 0.5)
    trip.navigator.carry_out(RIGHT)
    trip.put(1.5, 1.05)
    assert (trip.told, trip.regions[-1]) == ([(Event.OUTCOME, 4)], {"shaft"})
    assert trip.navigator.must_stop


@pytest.mark.parametrize(
    ("name", "mission"),
    [("planning", "F g & G !x"), ("planning", "!x U g"), ("paper", "F g & G !x")],
)
def test_no_learner_on_a_robot_aims_near_it_even_to_explore(scenario, name, mission):
    layout = "........\n...x....\n........\n........\n.......g"
    loaded = scenario(mission=mission, world={"layout": layout, "cell_size": 0.25})
    world, aims = loaded.world, targets(loaded.world.grid)[1]
    loop = loop_for(loaded.new_learner(loaded.settings.but(learner=name, moves=600), "robot"))
    cell, action, cells, is_free = 32, None, set(), False
    while loop.budget_spent < 1:
        is_free = (is_free and action is not None) or cell == 39
        event = Event.START if action is None else Event.OUTCOME
        action = loop.observe(event, Observation(cell, world.labels[cell], world.drivable[cell]))
        if action is not None and is_free and "U" in mission:
            action = None  # The episode has nothing more to forbid.
            cell = 32
        elif action is not None:
            cells.add(cell := int(aims[cell, action]))
    assert 39 in cells
    assert not cells & {2, 3, 4, 10, 11, 12, 18, 19, 20}
    assert len(cells) > 15


def test_it_leaves_a_drawn_hazard_whose_cell_is_free_before_an_episode_begins(scenario):
    regions = {"pit": {"rect": [0, 0, 1.3, 1]}}
    loaded = scenario(mission="F g & G !pit", world={"layout": "...g"}, regions=regions)
    trip = Trip(loaded, 1.2, 0.5)
    assert trip.navigator.pose.distance(Pose(1.3, 0.5, 0.0)) > 0.2
    assert trip.regions[-1] == set()
