"""Going through a bag, by its poses or by its observations."""

import math
import os
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from accrl_ros.bags import messages
from accrl_ros.bags.moves import observations
from accrl_ros.bags.positions import Positions
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.screening import Position
from accrl_ros.evaluation.replay.doubts import Doubts
from accrl_ros.evaluation.replay.events import Events
from accrl_ros.evaluation.replay.goals import RecordedGoals
from accrl_ros.evaluation.replay.monitor import RecordingMonitor
from accrl_ros.localization.jumps import is_relocation
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.protocol import ObservationMsg, RecordedOrder
from accrl_ros.util.errors import InputError
from accrl_ros.util.stopping import is_stopping, until_stopped
from accrl_ros.util.wording import Report
from accrl_ros.world.locator import Entry
from accrl_ros.world.trajectory import Trajectory


class Start(NamedTuple):
    """That of an episode, with the number of its goal, or 0."""

    time: float
    goal: int


def follow_poses(
    bag: Bag,
    positions: Positions,
    events: Events,
    monitor: RecordingMonitor,
    margin: float,
    goals: RecordedGoals,
    episodes: Sequence[Start] = (),
) -> Report:
    """With a step for each cell, each change of regions and each event. Returns what was read.

    A run begins with each of the `episodes`. Without any, all the poses are one run.
    """
    source = positions.source
    world = monitor.scenario.world
    trajectory = Trajectory(world, margin)
    doubts = Doubts(monitor)
    title = os.path.basename(bag.title)
    starts = deque(episodes)
    is_judging = not starts
    if is_judging:
        monitor.begin(f"The path on {source.name} in {title}.", goals(0))

    def stay(time: float, passing: Collection[str]) -> None:
        if is_judging and trajectory.point:
            monitor.enter(trajectory.cell, trajectory.regions, time, trajectory.point, passing)
            monitor.trace(time, trajectory.point)

    def pass_time(until: float) -> None:
        nonlocal is_judging, doubts
        while trajectory.point and starts and starts[0].time <= until:
            start = starts.popleft()
            for event in events.until(start.time):
                stay(*event)
            monitor.begin(f"An episode in {title}.", goals(start.goal))
            is_judging = True
            doubts = Doubts(monitor)
            stay(start.time, events.on)
        for event in events.until(until):
            stay(*event)

    poses = 0
    outside = 0
    before: Position | None = None
    for position in until_stopped(positions):
        pass_time(position.time)
        x = position.x
        y = position.y
        steps = _steps_to(position, before or position, trajectory, positions, bag)
        if is_judging:
            for entry, time, gap in steps:
                monitor.enter(entry.cell, entry.regions, time, entry.point, events.on, gap=gap)
            doubts.weigh(position)
            monitor.trace(position.time, (x, y))
        poses += 1
        if trajectory.cell is None:
            outside += 1
        before = position
    if episodes:  # A task that ends a run may be told after the last pose.
        pass_time(math.inf)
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


def _steps_to(
    position: Position, before: Position, trajectory: Trajectory, positions: Positions, bag: Bag
) -> list[tuple[Entry, float, float]]:
    """Each with its time, and with the metres between the two poses if neither lay there."""
    point = (position.x, position.y)
    gap = math.dist((before.x, before.y), point)
    seconds = position.time - before.time
    travel = positions.screen.speed * max(seconds, position.stamp - before.stamp)
    is_relocated = is_relocation(gap, travel, trajectory.cell_size)
    if is_relocated:
        name = positions.source.name
        bag.warn_once(f"the pose on {name} jumps; the cells between do not count")
    entries = list(trajectory.go_to(point, is_relocated or position.was_lost))
    steps = [
        (entry, position.time - seconds * math.dist(entry.point, point) / gap, gap)
        for entry in entries[:-1]
    ]
    return steps + [(entry._replace(point=point), position.time, 0.0) for entry in entries[-1:]]


def episode_starts(bag: Bag) -> list[Start]:
    starts: dict[tuple[int, int], Start] = {}
    for topic in bag.topics_of(messages.OBSERVATION):
        for time, observation, _ in until_stopped(observations(bag, topic)):
            if observation.step == 0 and observation.at.offered:
                key = observation.session, observation.id
                starts.setdefault(key, Start(time, observation.goal))
    return sorted(starts.values())


def follow_moves(
    bag: Bag,
    order: RecordedOrder,
    scenario: Scenario,
    monitor: RecordingMonitor | None,
    goals: RecordedGoals,
    learn: Callable[[ObservationMsg, bool], None] | None,
) -> None:
    """Each episode that is there from its beginning is a run to judge."""
    world = scenario.world
    centres = scenario.world.grid.centres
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
                    caption = f"An episode in {os.path.basename(bag.title)}."
                    monitor.begin(caption, goals(observation.goal))
                if monitor and is_whole:
                    x, y = centres[at.cell].tolist()
                    monitor.enter(
                        at.cell, world.labels[at.cell], time, (x, y), at.labels, at.terminal
                    )
                    monitor.trace(time, (x, y))
