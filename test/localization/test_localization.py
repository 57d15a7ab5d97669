"""Frames, jumps and dead reckoning, which live poses and recorded ones share."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from accrl_ros.localization.estimator import PoseEstimator
from accrl_ros.localization.placement import NoTransformError, Placement
from accrl_ros.localization.readings import PoseReader, Reading
from accrl_ros.localization.transform import Transform
from testbed.bagging import pose, transform

parts = st.floats(-3, 3)
transforms = st.builds(
    Transform,
    st.tuples(parts, parts, parts),
    st.tuples(parts, parts, parts, parts).filter(lambda turn: math.hypot(*turn) > 0.1),
)


def matrix(one):
    found = np.eye(4)
    found[:3, :3], found[:3, 3] = Rotation.from_quat(one.turn).as_matrix(), one.shift
    return found


@given(transforms, transforms)
def test_transforms_compose_and_invert_as_scipys_matrices_do(one, other):
    np.testing.assert_allclose(matrix(one.then(other)), matrix(one) @ matrix(other), atol=1e-9)
    np.testing.assert_allclose(matrix(one.inverse), np.linalg.inv(matrix(one)), atol=1e-9)


def reading(time, x, y=0.0, yaw=0.0, frame="odom"):
    turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return Reading(50 + time, frame, "", Transform((x, y, 0.0), turn))


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def placement(warnings):
    return Placement("", True, warnings.append)


def test_odometry_stands_for_the_map_only_where_there_is_no_localizer(placement, warnings):
    placement.hear_transforms(transform(0, "world", "odom", 5, 5).transforms, True, 0)
    assert placement.place(reading(0, 1), 0) == (1, 0, 0)
    assert "taking the two frames to be the same" in warnings[0]
    placement.has_localizer = True
    with pytest.raises(NoTransformError, match="has the localizer a first pose"):
        placement.place(reading(1, 1), 1)
    placement.hear_transforms(transform(1, "r1/map", "odom", 5, 5).transforms, False, 1)
    with pytest.raises(NoTransformError, match="one leads to 'r1/map'"):
        placement.place(reading(2, 1), 2)


@pytest.mark.parametrize(
    ("places", "is_lost"),
    [
        ([0, 2, 2, 2], False),  # a correction
        ([0, 2, 0, 0], False),  # a glitch
        ([0, 1, 2, 3], False),
        ([0, 0.2, 0, 0.2, 0], False),
        ([0, 2, 0, 2], True),
    ],
)
@pytest.mark.parametrize("by_tf", [False, True])
def test_only_jumping_to_and_fro_is_lost_and_only_for_a_while(placement, places, is_lost, by_tf):
    for step, x in enumerate(places):
        now = step / 10
        placement.hear_transforms(
            transform(now + 1, "map", "odom", x * by_tf, 0).transforms, False, now
        )
        placement.place(reading(now, 0) if by_tf else reading(now, x, frame="map"), now)
    assert [bool(placement.why_lost(later)) for later in (1, 9)] == [is_lost, False]


def test_a_pose_without_a_heading_is_dropped_unless_the_source_never_gives_one(warnings):
    reader, blank = PoseReader("/pose", warnings.append), pose(0, 1, 2)
    blank.pose.orientation.w = 0.0
    assert reader.read(blank).pose.flat == (1, 2, 0)
    assert reader.read(pose(1, 1, 2))
    assert reader.read(blank) is None
    assert warnings == ["dropping poses on /pose whose quaternion is all zeros"]


@pytest.fixture
def estimator(placement):
    estimator = PoseEstimator(placement)
    estimator.follows_fixes = True
    return estimator


def drive(estimator, odometry, now):
    estimator.hear_odometry(odometry)
    return estimator.place_odometry(odometry, now)


def test_a_late_fix_is_carried_forward_from_its_own_moment_and_not_for_ever(estimator):
    for step in range(4):
        assert drive(estimator, reading(step, step / 10), step) is None
    estimator.hear_fix(reading(1, 5, 5, math.pi / 2, "map"), 3)
    assert drive(estimator, reading(4, 0.4), 4) == pytest.approx((5, 5.3, math.pi / 2))
    assert estimator.pose_at(54) == estimator.pose_at(0)  # by another clock
    assert estimator.doubt(4) is None
    drive(estimator, reading(4.5, 0.5), 4.5)
    assert estimator.pose_at(54.25) == pytest.approx((5, 5.35, math.pi / 2))
    drive(estimator, reading(9, 0.9), 9)
    assert estimator.doubt(9) == "the localizer's pose is no longer updated"


@pytest.mark.parametrize(
    ("stride", "turn", "is_carried"), [(0.25, 0, 1), (0, 0.2, 1), (0.01, 0, 0)]
)
def test_odometry_does_not_hide_the_silence_of_a_steady_source(estimator, stride, turn, is_carried):
    for step in range(15):
        drive(estimator, reading(step, step * stride, yaw=step * turn), step)
        estimator.hear_fix(reading(step, step * stride, yaw=step * turn, frame="map"), step)
    assert bool(drive(estimator, reading(16, 15 * stride), 16)) == is_carried
