"""Poses that no driving explains, and driving that no pose shows."""

import random

import pytest
from driving import advance

from accrl_ros.robot.jump_filter import HOLD, JumpFilter, Sighting
from accrl_ros.robot.motion_check import MotionCheck
from accrl_ros.robot.pursuit import Velocity
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.world.pose import Pose

STEP = 0.05
HERE, FAR = Pose(1.0, 1.0, 0.0), Pose(4.0, 1.0, 0.0)


def filter_after_a_jump(to=FAR):
    jumps = JumpFilter(RobotSettings())
    assert jumps.admits(Sighting(HERE), STEP)
    assert not jumps.admits(Sighting(to), STEP)
    return jumps


@pytest.mark.parametrize("to", [FAR, Pose(1.5, 1.0, 0.0), Pose(1.0, 1.0, 1.5)])
def test_a_pose_that_jumps_and_comes_back_never_counts(to):
    jumps = filter_after_a_jump(to)
    jumps.elapse(HOLD - 1)
    assert not jumps.admits(Sighting(to), STEP)
    assert jumps.admits(Sighting(HERE._replace(x=1.1)), STEP)
    jumps.elapse(HOLD)
    assert not jumps.has_held


def test_one_that_stays_counts_once_it_has_held_and_a_further_jump_begins_the_wait_anew():
    jumps = filter_after_a_jump()
    jumps.elapse(HOLD - 1)
    assert not jumps.admits(Sighting(further := FAR._replace(y=3.0)), STEP)
    jumps.elapse(HOLD - 1)
    assert not jumps.has_held
    jumps.elapse(1)
    assert jumps.has_held
    assert jumps.trust() == further
    assert jumps.admits(Sighting(further), STEP)


def test_a_jump_that_is_spread_over_several_poses_is_one_too_and_fast_driving_is_none():
    def first_refused(pose_at, odometry_at):
        jumps = JumpFilter(RobotSettings())
        for tick in range(40):
            jumps.elapse(STEP)
            if not jumps.admits(Sighting(pose_at(tick), odometry_at(tick)), STEP):
                return tick
        return None

    def creeping(tick):
        return HERE._replace(x=1 + 0.08 * tick)

    assert first_refused(creeping, lambda _: FAR) == 4
    assert first_refused(creeping, creeping) is None


def until_it_notices(settings, velocity_at, obeyed_at, noise=0.0):
    """The seconds and metres that a base was asked for to no effect; None if it never notices."""
    check, pose, chance = MotionCheck(settings), HERE, random.Random(0)
    seconds = metres = 0.0
    for now in (tick * STEP for tick in range(600)):
        check.ask(velocity := velocity_at(now), STEP)
        pose = advance(pose, obeyed := obeyed_at(now), STEP)
        if not any(obeyed):
            seconds += STEP
            metres += abs(velocity.forward) * STEP
        check.see(Pose(*(part + chance.gauss(0, noise) for part in pose)))
        if check.has_no_effect:
            return seconds, metres
    return None


@pytest.mark.parametrize("fails_at", [0.0, 4.1, 7.3])
@pytest.mark.parametrize(
    ("velocity", "noise"),
    [
        (Velocity(0.03), 0.0),
        (Velocity(0.2), 0.0),
        (Velocity(0.2, 0.0, 0.5), 0.008),
        (Velocity(1.5), 0.0),
        (Velocity(turn=1.0), 0.008),
    ],
)
def test_a_base_that_stops_obeying_is_noticed_within_half_a_metre_and_five_seconds(
    velocity, noise, fails_at
):
    settings = RobotSettings(max_speed=velocity.forward or 0.2)
    seconds, metres = until_it_notices(
        settings, lambda _: velocity, lambda now: velocity if now < fails_at else Velocity(), noise
    )
    assert seconds < 5
    assert metres < 0.5


def to_and_fro(now):
    return Velocity(0.2 if now % 2 < 1 else -0.2, 0.0, 1.0 if now % 0.6 < 0.3 else -1.0)


@pytest.mark.parametrize(
    ("velocity_at", "obeyed_at"),
    [
        (lambda _: Velocity(0.2), lambda now: Velocity(0.2 if now > 0.8 else 0.0)),
        (lambda _: Velocity(0.2), lambda _: Velocity(0.07)),
        (lambda _: Velocity(0.01), lambda _: Velocity()),
        (lambda _: Velocity(turn=1.0), lambda _: Velocity(turn=1.0)),
        (to_and_fro, to_and_fro),
    ],
    ids=["late", "slow", "within its dead band", "spinning", "to and fro"],
)
def test_one_that_merely_obeys_badly_is_not(velocity_at, obeyed_at):
    assert until_it_notices(RobotSettings(), velocity_at, obeyed_at) is None
