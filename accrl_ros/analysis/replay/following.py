"""Going through a bag, by its poses or by its observations."""

import math
from typing import TYPE_CHECKING

from accrl_ros.analysis.replay.judging import Referee
from accrl_ros.analysis.replay.order import Order
from accrl_ros.analysis.wording import Report
from accrl_ros.bags import messages
from accrl_ros.bags.moves import observations
from accrl_ros.bags.positions import Positions
from accrl_ros.bags.reading import Bag
from accrl_ros.errors import InputError
from accrl_ros.robot.trail import Trail
from accrl_ros.scenario.loading import Scenario
from accrl_ros.stopping import is_stopping, until_stopped

if TYPE_CHECKING:
    from accrl_ros.analysis.replay.student import Student


def follow_poses(bag: Bag, positions: Positions, referee: Referee, margin: float) -> Report:
    """They are one run. Returns what was read."""
    topic = positions.topic
    trail, poses, outside, then = Trail(referee.scenario.world, margin), 0, 0, 0.0
    referee.begin(f"The path on {topic.name} in {bag.path.name}.")
    for time, x, y in until_stopped(positions):
        gap, then = (math.dist(trail.point, (x, y)), then) if trail.point else (0.0, time)
        entries = list(trail.go_to((x, y)))
        for entry in entries:
            is_last = entry is entries[-1]
            moment = time if is_last else then + entry.share * (time - then)
            referee.enter(
                entry.cell, moment, (x, y) if is_last else entry.point, gap=gap * (not is_last)
            )
        referee.trace(time, (x, y))
        poses, outside, then = poses + 1, outside + (trail.cell is None), time
    if not poses and not is_stopping():
        raise InputError(f"no pose on {topic.name} can be used")
    if outside == poses > 0:
        bag.warn_once(
            f"none of the poses on {topic.name} lies on the floor of this world; the last is at "
            f"({x:.1f}, {y:.1f})"
        )
    return {
        "pose_topic": topic.name,
        "frame": positions.frame,
        "poses": poses,
        "poses_off_the_map": outside,
    }


def follow_moves(
    bag: Bag, order: Order, scenario: Scenario, referee: Referee | None, student: "Student | None"
) -> None:
    """Each episode that is there from its beginning is a run to judge."""
    world, centres = scenario.world, scenario.world.grid.centres
    for topic in bag.topics_of(messages.OBSERVATION):
        is_whole = False
        for time, observation, has_learned in until_stopped(observations(bag, topic)):
            place = observation.place
            if not place.fits(*world.dynamics.offered.shape):
                bag.warn_once(
                    "dropping observations that do not fit this scenario's cells and actions"
                )
            elif (follows := order.follows(observation)) is not None:
                if student and not has_learned:
                    student.hear(observation, follows)
                is_start = observation.step == 0 and bool(place.offered)
                is_whole = is_start or (is_whole and follows)
                if referee and is_start:
                    referee.begin(f"The last episode in {bag.path.name}.")
                if referee and is_whole:
                    x, y = centres[place.cell].tolist()
                    referee.enter(place.cell, time, (x, y), place.terminal)
                    referee.trace(time, (x, y))
