"""Going through a bag, by its poses or by its observations."""

import math
import os
from collections.abc import Callable

from accrl_ros.bags import messages
from accrl_ros.bags.moves import observations
from accrl_ros.bags.positions import Positions
from accrl_ros.bags.reading import Bag
from accrl_ros.evaluation.replay.doubts import Doubts
from accrl_ros.evaluation.replay.events import Events
from accrl_ros.evaluation.replay.monitor import RecordingMonitor
from accrl_ros.gridworld.trajectory import Trajectory
from accrl_ros.localization.jumps import is_relocation
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.protocol import ObservationMsg, RecordedOrder
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import is_stopping, until_stopped
from accrl_ros.util.wording import Report


def follow_poses(
    bag: Bag, positions: Positions, events: Events, monitor: RecordingMonitor, margin: float
) -> Report:
    """They are one run, with a step for each cell and each event. Returns what was read."""
    source, speed, doubts = positions.source, positions.screen.speed, Doubts(monitor)
    trajectory, poses, outside, then = Trajectory(monitor.scenario.world, margin), 0, 0, 0.0
    monitor.begin(f"The path on {source.name} in {os.path.basename(bag.title)}.")
    side, stamped = monitor.scenario.world.grid.cell_size, 0.0
    for position in until_stopped(positions):
        time, x, y, stamp = position[:4]
        for moment, passing in events.until(time):
            if trajectory.point:
                monitor.enter(
                    trajectory.cell, trajectory.regions, moment, trajectory.point, passing
                )
                monitor.trace(moment, trajectory.point)
        gap, then = (math.dist(trajectory.point, (x, y)), then) if trajectory.point else (0.0, time)
        is_relocated = is_relocation(gap, speed * max(time - then, stamp - stamped), side)
        if is_relocated:
            bag.warn_once(f"the pose on {source.name} jumps; the cells between do not count")
        for entry in list(trajectory.go_to((x, y), is_relocated or position.was_lost)):
            if entry[:2] == (trajectory.cell, trajectory.regions):
                monitor.enter(entry.cell, entry.regions, time, (x, y), events.on)
            else:
                moment = time - (time - then) * math.dist(entry.point, (x, y)) / gap
                monitor.enter(entry.cell, entry.regions, moment, entry.point, events.on, gap=gap)
        doubts.weigh(position)
        monitor.trace(time, (x, y))
        poses, outside, then, stamped = poses + 1, outside + (trajectory.cell is None), time, stamp
    if not poses and not is_stopping():
        raise InputError(f"no pose on {source.name} can be used")
    if outside == poses > 0:
        bag.warn_once(
            f"none of the poses on {source.name} lies on the floor of this world; the last is at "
            f"({x:.1f}, {y:.1f})"
        )
    if doubt := doubts.conclude(positions.screen.lost, positions.doubt):
        bag.warn_once(f"the verdict is in doubt: {doubt}")
    return {
        "pose_topic": source.topic.name,
        "base_frame": source.child if source.is_tf else None,
        "frame": positions.frame,
        "poses": poses,
        "poses_off_the_map": outside,
        "poses_dropped": positions.screen.dropped,
        "doubt": doubt,
    }


def follow_moves(
    bag: Bag,
    order: RecordedOrder,
    scenario: Scenario,
    monitor: RecordingMonitor | None,
    learn: Callable[[ObservationMsg, bool], None] | None,
) -> None:
    """Each episode that is there from its beginning is a run to judge."""
    world, centres = scenario.world, scenario.world.grid.centres
    for topic in bag.topics_of(messages.OBSERVATION):
        is_whole = False
        for time, observation, has_learned in until_stopped(observations(bag, topic)):
            at = observation.at
            if not at.fits(world):
                bag.warn_once("dropping observations that do not fit this scenario's world")
            elif (follows := order.follows(observation)) is not None:
                if learn and not has_learned:
                    learn(observation, follows)
                is_start = observation.step == 0 and bool(at.offered)
                is_whole = is_start or (is_whole and follows)
                if monitor and is_start:
                    monitor.begin(f"The last episode in {os.path.basename(bag.title)}.")
                if monitor and is_whole:
                    x, y = centres[at.cell].tolist()
                    monitor.enter(
                        at.cell, world.labels[at.cell], time, (x, y), at.labels, at.terminal
                    )
                    monitor.trace(time, (x, y))
