"""Following a route: smoothly, within the limits, and clear of other labels and of obstacles."""

import math
from collections import Counter

import numpy as np
import pytest
import shapely
from driving import RADIUS, Trip
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros.robot.move import End
from accrl_ros.robot.pursuit import IN_THE_WAY, UNSEEN
from accrl_ros.training.loop import Event
from accrl_ros.world.moves import RIGHT, UP, UP_RIGHT, targets

OPEN = "\n".join(["." * 11 + "g"] + ["." * 12] * 4)
NOTHING = shapely.Point(99, 99).buffer(0.1)


@pytest.fixture
def floor(scenario):
    def load(layout=OPEN, side=0.25, mission="F g"):
        return scenario(mission=mission, world={"layout": layout, "cell_size": side})

    return load


def assert_within_limits(trip):
    limits, velocities = trip.settings, np.array([(0, 0, 0), *trip.velocities])
    changes = np.diff(velocities, axis=0) / trip.step
    assert np.hypot(*velocities[:, :2].T).max() <= limits.max_speed + 1e-9
    assert abs(velocities[:, 2]).max() <= limits.max_turn + 1e-9
    assert np.hypot(*changes[:, :2].T).max() <= limits.acceleration + 1e-9
    assert abs(changes[:, 2]).max() <= limits.turn_acceleration + 1e-9


def test_a_move_arrives_within_the_limits(floor):
    loaded = floor()

    @given(
        start=st.tuples(st.floats(0.51, 0.74), st.floats(0.51, 0.74), st.floats(-4, 4)),
        action=st.sampled_from([0, 1, 2, 3, 5, 6, 7, 8]),
        holonomic=st.booleans(),
        step=st.sampled_from([0.02, 0.1, 0.3]),
        speed=st.sampled_from([0.05, 0.2, 2.0]),
    )
    @settings(max_examples=60)
    def check(start, action, holonomic, step, speed):
        limits = {"max_speed": speed, "max_turn": 5 * speed}
        trip = Trip(loaded, *start, step=step, holonomic=holonomic, **limits)
        goal = targets(loaded.world.grid)[1][26, action]
        assert trip.drive(action)[-1] == (Event.OUTCOME, goal)
        assert trip.navigator.ends == {End.ARRIVED: 1}
        assert trip.navigator.pose.distance(loaded.world.grid.centres[goal]) < 0.1
        assert_within_limits(trip)

    check()


@pytest.mark.parametrize("holonomic", [False, True])
def test_a_route_is_driven_without_a_stop_and_told_cell_by_cell(floor, holonomic):
    trip, route = Trip(floor(), 0.375, 0.375, holonomic=holonomic), [38, 39, 28, 29, 18, 19, 20, 21]
    assert trip.follow(route) == [(Event.OUTCOME, cell) for cell in route]
    speeds = np.hypot(*np.array(trip.velocities)[:, :2].T)
    assert speeds[4:-5].min() == pytest.approx(0.2)
    assert_within_limits(trip)


def test_no_route_cuts_through_a_cell_with_other_labels_and_few_moves_miss(floor):
    loaded = floor("..x...\n....x.\n.x....\n...g.#\nx.....")
    world, aims = loaded.world, targets(loaded.world.grid)[1]
    centres, is_plain = world.grid.centres, np.array(["x" not in one for one in world.labels])
    barred = shapely.union_all(
        [shapely.box(*(at - 0.125), *(at + 0.125)) for at in centres[~is_plain | ~world.grid.free]]
    )

    ends = Counter()

    @given(seed=st.integers(0, 10**6), holonomic=st.booleans())
    @settings(max_examples=15)
    def check(seed, holonomic):
        random, route = np.random.default_rng(seed), [14]
        for _ in range(8):
            cells = aims[route[-1]][world.drivable[route[-1]]]
            route.append(int(random.choice(cells[is_plain[cells] & (cells != route[-1])])))
        trip = Trip(loaded, *centres[14], random.uniform(-3, 3), holonomic=holonomic)
        told = [cell for _, cell in trip.follow(route[1:])]
        assert trip.line.distance(barred) > 0.035
        ends.update(trip.navigator.ends)
        if 21 in told:
            assert trip.line.intersects(shapely.box(*(centres[21] - 0.1), *(centres[21] + 0.1)))

    check()
    assert ends[End.ARRIVED] > 0.9 * ends.total()


def test_a_diagonal_between_two_other_regions_is_not_offered(floor):
    drivable = floor("x...\n.y.g").world.drivable
    assert (drivable[4, UP_RIGHT], drivable[6, UP_RIGHT]) == (False, True)


@pytest.mark.parametrize("speed", [0.2, 1.0])
@pytest.mark.parametrize("holonomic", [False, True])
def test_it_stops_short_of_a_wall_that_the_map_lacks_and_then_calls_it_blocked(
    floor, speed, holonomic
):
    wall = shapely.box(2.2, -1, 2.3, 3)
    trip = Trip(floor(), 0.375, 0.625, things=wall, max_speed=speed, holonomic=holonomic)
    cell = trip.follow(list(range(26, 36)))[-1][1]
    assert RADIUS < trip.line.distance(wall) < RADIUS + 0.35
    assert (trip.controller.hindrance, trip.navigator.ends[End.OBSTRUCTED]) == (IN_THE_WAY, 1)
    assert trip.costmap.blocked[[31, 19, 43], RIGHT].all()
    assert not trip.costmap.blocked[cell, UP]
    assert_within_limits(trip)

    trip.things = NOTHING
    assert trip.follow(list(range(cell + 1, 36)))[-1] == (Event.OUTCOME, 35)
    assert not trip.costmap.blocked[[19, 43], RIGHT].any()


def test_it_waits_for_a_passer_by_and_nothing_is_blocked(floor):
    trip = Trip(floor(), 0.375, 0.625, things=NOTHING)
    for _ in range(6):
        trip.tick()
    trip.things = shapely.Point(0.8, 0.625).buffer(0.18)
    trip.navigator.carry_out(RIGHT)
    for _ in range(20):
        trip.tick()
    assert trip.controller.hindrance == IN_THE_WAY
    trip.things = NOTHING
    assert trip.drive() == [(Event.OUTCOME, 26)]
    assert not trip.costmap.blocked.any()


def test_it_passes_a_post_within_its_cells_and_leaves_a_wall_that_is_too_near(floor):
    post = shapely.Point(2.5, 2.55).buffer(0.03)
    trip = Trip(floor(side=1.0), 0.5, 2.5, things=post)
    assert [cell for _, cell in trip.follow([25, 26, 27, 28])] == [25, 26, 27, 28]
    assert trip.line.distance(post) > RADIUS

    trip = Trip(floor(side=1.0), 0.5, 2.5, yaw=-1.5, things=NOTHING)
    for _ in range(6):
        trip.tick()
    trip.things = wall = shapely.box(-1, 2, 9, 2.35)
    assert trip.drive(RIGHT) == [(Event.OUTCOME, 25)]
    assert trip.line.distance(wall) == pytest.approx(0.15)


def test_it_drives_only_where_a_narrow_laser_looks(floor):
    trip = Trip(floor(), 0.375, 0.375, things=NOTHING, view=1.0, holonomic=True)
    assert trip.drive(UP) == [(Event.OUTCOME, 25)]
    assert max(abs(math.atan2(left, forward)) for forward, left, _ in trip.velocities) < 0.5

    trip = Trip(floor(), 0.375, 0.375, things=NOTHING, view=0.1)
    assert trip.drive(RIGHT) == [(Event.OUTCOME, 37)]
    assert (trip.controller.hindrance, trip.line.length) == (UNSEEN, 0)


def test_it_remembers_what_is_behind_it_until_it_has_waited_in_vain(floor):
    shut, ghost = shapely.box(0.0, -1, 0.1, 3), shapely.box(1.5, -1, 1.6, 3)
    trip = Trip(floor(), 0.625, 0.625, things=shut | ghost, view=2.0)
    for _ in range(35):
        trip.tick()
    while not trip.navigator.ends[End.OBSTRUCTED]:
        trip.drive(0)
    trip.things = shut
    assert trip.costmap.blocked[28, RIGHT]
    for _ in range(3):
        trip.drive(0)
    assert not trip.costmap.blocked[28, RIGHT]
