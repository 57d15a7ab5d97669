"""The observations in a bag, and writing them to one without ROS."""

import secrets
from collections.abc import Iterator

import numpy as np

from accrl_ros.bags.messages import ACTION, NOTE_TOPIC, OBSERVATION, STRING, Note, encode, note_from
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.recording import Recording
from accrl_ros.bags.storage import Topic
from accrl_ros.model.observation import Observation
from accrl_ros.training.loop import Callback
from accrl_ros.training.protocol import RESET, ActionMsg, CellInfo, ObservationMsg
from accrl_ros.world.world import World


def note_of(bag: Bag) -> Note | None:
    """None if another recorder than ours made the bag."""
    return next((note_from(one.data) for _, _, one in bag.decoded(_note_topics(bag))), None)


def observations(bag: Bag, topic: Topic) -> Iterator[tuple[float, ObservationMsg, bool]]:
    """Each with its seconds since the bag began, and whether the run's learning had ended."""
    space = topic.name.rpartition("/")[0]
    has_learned = False
    notes = [one for one in _note_topics(bag) if one.name == f"{space}/{NOTE_TOPIC}"]
    for source, time, one in bag.decoded([topic, *notes]):
        if source != topic:
            has_learned = note_from(one.data).phase == "learned"
            continue
        offered = tuple(one.offered.tolist())
        at = CellInfo(one.cell, tuple(one.labels), offered, one.terminal, one.blocked)
        numbers = (one.session, one.id, one.action_id, one.episode, one.step, one.action)
        yield bag.seconds(time), ObservationMsg(*numbers, at, one.goal), has_learned


def _note_topics(bag: Bag) -> list[Topic]:
    return [one for one in bag.topics_of(STRING) if one.name.rpartition("/")[2] == NOTE_TOPIC]


class RecordMoves(Callback):
    """Writes the messages that the simulator and the learner would have sent each other."""

    allows_batches = False

    def __init__(self, recording: Recording, world: World) -> None:
        self._recording = recording
        self._world = world
        self._latest = ObservationMsg(secrets.randbits(64))

    def on_observation(self, action: int | None, seen: Observation) -> None:
        session, number = self._latest[:2]
        chosen = ActionMsg(session, number, number, RESET if action is None else action)
        if number:
            self._recording.write("/action", ACTION, encode(ACTION, **chosen._asdict()))
        self._latest = self._latest.then(CellInfo.of(seen, self._world), chosen.action, number)
        fields = self._latest._asdict()
        fields |= fields.pop("at")._asdict()
        fields["offered"] = np.array(fields["offered"], np.uint8)
        self._recording.write("/observation", OBSERVATION, encode(OBSERVATION, **fields))
