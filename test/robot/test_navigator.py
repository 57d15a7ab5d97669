"""Poses to cells, moves, episodes and staleness, on a clock that the tests turn."""

import dataclasses
import itertools
import random

import numpy as np
import pytest
import shapely
from driving import Trip
from hypothesis import given
from hypothesis import strategies as st

from accrl_ros.robot.freshness import Delay, Freshness
from accrl_ros.robot.move import End, Move
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.training.loop import Event
from accrl_ros.world.locator import Locator
from accrl_ros.world.moves import DOWN, IDLE, RIGHT, UP, UP_RIGHT
from accrl_ros.world.pose import Pose

OPEN = dataclasses.replace(load_scenario("case1").world, regions={})  # 10 × 10 cells of 1 m
MARGIN = 0.1
along = st.floats(0, 10)


def square(cell, grown):
    x, y = OPEN.grid.centres[cell]
    return shapely.box(x - 0.5 - grown, y - 0.5 - grown, x + 0.5 + grown, y + 0.5 + grown)


@given(st.lists(st.tuples(along, along), min_size=2, max_size=5, unique=True))
def test_the_cells_are_those_that_shapely_finds_on_the_path_give_or_take_the_margin(path):
    locator = Locator(OPEN, MARGIN)
    cells = [entry.cell for point in path for entry in locator.follow(*point)]
    line = shapely.LineString(path)
    assert all(line.intersects(square(cell, 1e-6)) for cell in cells)
    assert {cell for cell in range(100) if line.intersects(square(cell, -MARGIN - 1e-6))} <= {
        *cells
    }
    for one, other in itertools.pairwise(cells):
        assert np.abs(np.subtract(divmod(one, 10), divmod(other, 10))).max() == 1


def test_a_robot_that_trembles_on_a_corner_stays_in_one_cell():
    locator, chance = Locator(OPEN, MARGIN), random.Random(0)
    poses = [(3 + chance.uniform(-0.09, 0.09), 4 + chance.uniform(-0.09, 0.09)) for _ in range(999)]
    assert len([cell for pose in poses for cell in locator.follow(*pose)]) == 1


def test_a_grid_begins_at_zero_and_a_map_at_its_origin_and_ends_behind_its_walls(scenario):
    def cell_at(world, x, y):
        locator = Locator(world, MARGIN)
        locator.reset(x, y)
        return locator.cell

    places = [(0, 0), (-0.01, 0.01), (9.5, 9.5), (-0.2, 5), (5, 10.2)]
    assert [cell_at(OPEN, *place) for place in places] == [90, 90, 9, None, None]
    office = load_scenario("office").world  # 10 × 14 cells of 0.5 m from (-0.5, -0.5)
    assert cell_at(office, 0.1, 0.1) == 8 * 14 + 1
    thick = scenario(mission="F a", world={"layout": "a##.###"}).world
    assert [cell_at(thick, x, 0.5) for x in (1.9, 2.1, 4.5, 5.5)] == [0, 3, 3, None]


def test_a_move_is_blocked_despite_noise_and_a_slow_one_times_out():
    chance, start = random.Random(0), Pose(0.0, 0.0, 0.0)

    def ending(pose_at, **options):
        move = Move(start, (0.25, 0.0), 0.25, RobotSettings(**options))
        ends = (move.end(pose_at(tick / 10), False, 0.1, False) for tick in itertools.count())
        return next((end, tick / 10) for tick, end in enumerate(ends) if end)

    end, seconds = ending(lambda _: Pose(chance.gauss(0, 0.01), chance.gauss(0, 0.01), 0.0))
    assert (end, seconds < 2.5) == (End.BLOCKED, True)
    assert ending(lambda t: Pose(0.03 * t, 0.0, 0.0), move_timeout=3.95) == (End.TIMED_OUT, 3.9)


@pytest.fixture
def yard(scenario):
    return scenario(mission="F g & G !x", world={"layout": ".xxx...\n.xxx..g\n.xxx..."})


def test_a_cell_crossed_between_two_poses_counts_and_a_violation_ends_the_move(yard):
    trip = Trip(yard, 0.5, 1.5)
    trip.navigator.carry_out(RIGHT)
    trip.put(4.3, 1.5)
    assert (trip.navigator.move, trip.navigator.must_stop) == (None, True)
    assert trip.told == [*((Event.CROSSED, cell) for cell in (8, 9, 10)), (Event.OUTCOME, 11)]


def test_a_harmless_detour_is_told_and_the_move_goes_on(yard):
    trip = Trip(yard, 4.5, 0.5)
    assert trip.drive(UP_RIGHT) == [(Event.OUTCOME, 12)]  # through the corner, and no other cell
    trip.navigator.carry_out(UP)
    trip.put(4.7, 1.6)
    assert trip.drive()[0] == (Event.CROSSED, 11)
    assert trip.navigator.cell == 5


def test_on_a_route_a_move_ends_in_the_first_cell_and_those_beyond_wait_for_the_next(scenario):
    trip = Trip(scenario(mission="F g", world={"layout": "......g\n.......\n......."}), 0.5, 1.5)
    trip.navigator.expect([8, 9, 10, 11, 12])
    trip.navigator.carry_out(RIGHT)
    trip.put(2.5, 1.5)
    assert trip.drive() == [(Event.OUTCOME, 8)]
    assert trip.drive(RIGHT) == [(Event.OUTCOME, 9)]
    trip.navigator.carry_out(RIGHT)
    trip.put(2.5, 0.5)
    assert trip.drive() == [(Event.OUTCOME, 16)]
    assert trip.navigator.ends == {End.ARRIVED: 2, End.SLIPPED: 1}


@pytest.mark.parametrize(
    "poses",
    [[(0.54, 0.375), (0.45, 0.375)], [(0.54, 0.375), (0.7, 0.47)]],
    ids=["corrected back out", "slid to one side"],
)
def test_it_turns_back_only_once_it_is_well_inside_a_region(scenario, poses):
    world = {"layout": "..ggg\n..ggg\n..ggg", "cell_size": 0.25}
    trip = Trip(scenario(mission="F g", world=world), 0.375, 0.375)
    trip.navigator.expect([7, 6])
    trip.navigator.carry_out(RIGHT)
    for pose in poses:
        trip.put(*pose)
    assert trip.drive()[-1] == (Event.OUTCOME, 7)
    x, y, _ = trip.navigator.pose
    assert x > 0.65
    assert abs(y - 0.375) < 0.06


@pytest.mark.parametrize("mission", ["F g", "GF g & GF h", "F h & G(g -> F h)"])
@pytest.mark.parametrize("route", [[6], [6, 7, 8]])
def test_a_slip_that_counts_as_a_visit_goes_on_well_into_the_region(scenario, mission, route):
    world = {"layout": "h...h\n.....\ngg...\ngg...", "cell_size": 0.25}
    trip = Trip(scenario(mission=mission, world=world), 0.125, 0.625)
    trip.navigator.expect(route)
    trip.navigator.carry_out(RIGHT)
    trip.put(0.2, 0.47)
    outcome = trip.drive()[-1]
    is_a_visit = "->" not in mission
    assert (trip.navigator.pose.y < 0.38) == is_a_visit
    assert outcome == (Event.OUTCOME, 10 if is_a_visit or len(route) > 1 else 6)


def rolling_into_17(scenario, row, speed):
    world = {"layout": "\n".join([row] * 3), "cell_size": 0.25}
    trip = Trip(scenario(mission="F g", world=world), 0.125, 0.375, max_speed=speed)
    for cell in range(13, 18):
        trip.navigator.expect(range(cell, 23))
        assert trip.drive(RIGHT) == [(Event.OUTCOME, cell)]
    return trip


@pytest.mark.parametrize("speed", [0.2, 0.6, 1.0])
def test_a_stand_in_mid_route_ends_in_its_own_cell_however_far_the_robot_coasts(scenario, speed):
    trip = rolling_into_17(scenario, "...........g", speed)
    assert [trip.drive(IDLE)[-1] for _ in range(3)] == [(Event.OUTCOME, 17)] * 3
    assert trip.navigator.pose.distance((1.375, 0.375)) < 0.125
    assert not any(trip.velocities[-1])


def test_but_a_robot_that_coasts_into_other_labels_does_not_drive_back(scenario):
    trip = rolling_into_17(scenario, "......aaaaag", 1.0)
    assert trip.drive(IDLE) == [(Event.OUTCOME, 18)]


@pytest.mark.parametrize("route", [[13, 14, 999], [13, 11], [5, 6], [13, 13, 6]])
def test_a_route_that_cannot_be_driven_or_is_not_the_actions_changes_nothing(yard, route):
    trip = Trip(yard, 5.5, 1.5)
    trip.navigator.expect(route)
    assert trip.drive(RIGHT) == [(Event.OUTCOME, 13)]
    assert trip.navigator.pose.distance((6.5, 1.5)) < 0.1


def test_after_a_violation_it_leaves_by_the_shortest_way_and_starts_there(yard):
    trip = Trip(yard, 4.5, 1.5)
    trip.navigator.carry_out(UP)
    trip.put(3.9, 1.5)
    assert trip.drive() == [(Event.OUTCOME, 10)]
    trip.navigator.end_episode()
    assert trip.drive() == [(Event.START, 11)]
    trip.navigator.end_episode()
    assert trip.drive() == [(Event.START, 11)]  # and otherwise it starts where it stands
    assert Trip(yard, 2.5, 1.5).navigator.cell in (7, 11)


def test_or_it_pauses_for_a_person(yard):
    trip = Trip(yard, 4.5, 1.5, on_violation="pause")
    trip.navigator.carry_out(UP)
    trip.put(3.9, 1.5)
    trip.drive()
    trip.navigator.end_episode()
    assert (trip.drive(), trip.navigator.pause) == ([], "the mission was violated, in x")
    trip.put(0.5, 0.5, is_held=True)
    trip.navigator.pause = None
    assert trip.drive() == [(Event.START, 14)]


def test_being_carried_or_relocalized_is_no_outcome_and_a_jump_crosses_nothing(yard):
    trip = Trip(yard, 5.5, 1.5)
    trip.navigator.carry_out(UP)
    trip.put(5.5, 0.5, is_held=True)
    trip.navigator.carry_out(UP)
    trip.put(0.5, 0.5, has_jumped=True)
    assert trip.drive() == [(Event.DISPLACED, 19), (Event.DISPLACED, 14)]


def test_a_robot_that_gets_nowhere_calls_for_a_person(yard):
    trip = Trip(yard, 5.5, 1.5)
    for action in [UP, IDLE, DOWN] * 12:
        assert trip.drive(action, is_blocked=True) == [(Event.OUTCOME, 12)]
    assert trip.navigator.pause is None
    trip.drive(UP, is_blocked=True)
    assert trip.navigator.pause == "25 moves in a row did not arrive"


def test_it_does_not_drive_through_a_hard_keep_out_to_leave_it(scenario):
    pit = {"pit": {"rect": [2, 0, 5, 1], "hard": True}}
    loaded = scenario(mission="F g", world={"layout": "g......"}, regions=pit)
    assert Trip(loaded, 2.5, 0.5).navigator.cell == 1
    navigator = Trip(loaded, 3.5, 0.5).navigator
    assert (navigator.cell, navigator.move, "move the robot" in navigator.pause) == (3, None, True)


def freshness_after(*phases, is_odometry=True):
    """Each phase has seconds, whether the robot is driven, and whether poses come."""
    freshness, x = Freshness(RobotSettings().pose_timeout, RobotSettings().nudge_after), 0.0
    for seconds, is_driven, is_heard in phases:
        for _ in range(round(seconds / 0.05)):
            freshness.elapse(0.05, is_driven, False)
            x += 0.01 * is_driven
            if is_heard:
                freshness.hear(Pose(x, 0.0, 0.0), is_odometry)
    return freshness


REST, DRIVE = (1, False, True), (1, True, True)


@pytest.mark.parametrize(
    ("phases", "is_odometry", "is_stale", "wants_nudge"),
    [
        ([REST, DRIVE, (0.3, True, False)], True, False, False),
        ([REST, DRIVE, (0.4, True, False)], True, True, False),
        ([REST, DRIVE, (0.4, True, False), (4.8, False, False)], True, True, False),
        ([REST, DRIVE, (0.4, True, False), (0.05, False, True)], True, False, False),
        ([REST, (0.4, False, False)], True, True, False),
        ([DRIVE, (3600, False, False)], False, False, False),
        ([REST, DRIVE, (3600, False, False)], False, False, False),
        ([DRIVE, REST, (0.4, False, False)], False, True, False),
        ([DRIVE, (0.4, True, False), (4.8, False, False)], False, True, True),
        ([DRIVE, (0.4, True, False), (4.8 + 3 * 5.35, False, False)], False, True, False),
    ],
)
def test_when_a_pose_is_stale(phases, is_odometry, is_stale, wants_nudge):
    freshness = freshness_after(*phases, is_odometry=is_odometry)
    assert (freshness.is_stale, freshness.wants_nudge) == (is_stale, wants_nudge)


def test_a_pose_that_comes_late_is_stale_though_it_has_just_come():
    freshness = freshness_after(REST, DRIVE)
    for now in (9.8, 9.9, 10.0):
        freshness.delay.hear(stamp=now, now=now, steady=now)
    freshness.delay.hear(stamp=10.1, now=11.0, steady=11.0)
    assert freshness.is_stale


def delay_after(messages):
    delay = Delay()
    for stamp, now in messages:
        delay.hear(stamp, now, steady=now)
    return delay.seconds


TIMES = [1000 + tick / 10 for tick in range(600)]


@pytest.mark.parametrize("sensor_follows_at", [1020, 1030, 1040, 1e9])
def test_a_clock_that_is_set_forward_leaves_no_sensor_stale(sensor_follows_at):
    delay = Delay()
    for steady in TIMES:
        stamp = steady + 3600 if steady >= sensor_follows_at else steady
        delay.hear(stamp, steady + 3600 if steady >= 1030 else steady, steady)
    assert delay.seconds == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("stamp_at", "expected"),
    [
        (lambda now: now - 0.05, 0.0),
        (lambda now: now - 900, 0.0),
        (lambda now: now + 8e6, 0.0),
        (lambda now: now * (1 - 1e-4), 0.0),
        (lambda now: now - 30 * (now > 1030), 0.0),
        (lambda now: now + 30 * (now > 1030), 0.0),
        (lambda now: now + 0.4 * (now == 1030), 0.0),
        (lambda now: 0.0, 0.0),
        (lambda now: now - np.clip((now - 1001) / 2, 0, 4), 4.0),
        (lambda now: now - 900 - np.clip((now - 1001) / 2, 0, 4), 4.0),
    ],
    ids=[
        *("on time", "behind", "ahead", "drifting", "set back", "set forward", "once early"),
        *("unstamped", "queueing", "behind and queueing"),
    ],
)
def test_a_queue_shows_in_the_stamps_and_another_clock_does_not(stamp_at, expected):
    assert delay_after((stamp_at(now), now) for now in TIMES) == pytest.approx(expected, abs=0.01)
