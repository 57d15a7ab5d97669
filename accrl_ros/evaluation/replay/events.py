"""The signals and the tasks in a bag, for a run that is judged by its poses."""

import heapq
from collections import deque
from collections.abc import Iterator

from accrl_ros.bags import messages
from accrl_ros.bags.moves import observations
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.storage import Topic
from accrl_ros.scenario.battery import PERCENTAGE
from accrl_ros.scenario.signal_reader import SignalReader
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError

_Change = tuple[float, str, bool]
"""At these seconds since the bag began, a signal is on or off, or a task succeeds."""


class Events:
    """A signal is read from its topic, or else from accrl's observations. A task shows only there.

    Attributes:
        on: the signals, at the latest time that was asked for.
        unknown: the tasks, and the signals without a default, of which the bag does not tell.
    """

    def __init__(self, bag: Bag, spec: ScenarioSpec, poses: Topic) -> None:
        world = spec.world
        self._tasks = spec.world.task_names
        self.on = world.first_signals
        changes = []
        unread = list(self._tasks)
        for name, given in spec.signals.items():
            if topic := _topic_of(bag, given.topic or "", poses):
                changes.append(_from_topic(bag, topic, SignalReader(name, given)))
            else:
                unread.append(name)
        observed = bag.topics_of(messages.OBSERVATION)[:1] if unread else []
        changes += [list(self._from_observations(bag, topic, unread)) for topic in observed]
        self.unknown: list[str] = []
        for name in () if observed else unread:
            if name in self._tasks or spec.signals[name].default is None:
                self.unknown.append(name)
            how = "never done" if name in self._tasks else "on" if name in self.on else "off"
            bag.warn_once(f"it does not tell of {name}, which counts as {how} throughout")
        self._changes = deque(heapq.merge(*changes))

    def until(self, time: float) -> Iterator[tuple[float, frozenset[str]]]:
        """Each further event up to then: its time, with the signals and the task of its step."""
        while self._changes and self._changes[0][0] <= time:
            moment = self._changes[0][0]
            before = self.on
            done = set()
            while self._changes and self._changes[0][0] == moment:
                _, name, holds = self._changes.popleft()
                if name in self._tasks:
                    done.add(name)
                else:
                    self.on = self.on | {name} if holds else self.on - {name}
            if done or self.on != before:
                yield moment, self.on | done

    def _from_observations(self, bag: Bag, topic: Topic, names: list[str]) -> Iterator[_Change]:
        latest = None
        for time, observation, _ in observations(bag, topic):
            if observation[:2] != latest:
                latest = observation[:2]
                labels = observation.at.labels
                told = (name for name in names if name in labels or name not in self._tasks)
                yield from ((time, name, name in labels) for name in sorted(told))


def _topic_of(bag: Bag, name: str, poses: Topic) -> Topic | None:
    """A relative name is in the innermost namespace of the poses that has it."""
    spaces = [poses.name[: end + 1] for end, one in enumerate(poses.name) if one == "/"]
    names = [name] if name.startswith("/") else [space + name for space in reversed(spaces)]
    return next((topic for one in names for topic in bag.topics if topic.name == one), None)


def _from_topic(bag: Bag, topic: Topic, reader: SignalReader) -> list[_Change]:
    changes = []
    try:
        # A battery that is almost empty at first shows its scale only when it has been charged.
        if reader.given.field.endswith(PERCENTAGE):
            for _, _, message in bag.decoded([topic]):
                reader.learn_scale(message)
        for _, time, message in bag.decoded([topic]):
            before = reader.is_on
            reader.hear(message)
            if reader.is_on != before:
                changes.append((bag.seconds(time), reader.name, bool(reader.is_on)))
    except InputError as error:
        raise InputError(f"the signal {reader.name} on {topic.name}: {error}") from None
    return changes
