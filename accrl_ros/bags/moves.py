"""The observations in a bag, and writing them to one without ROS."""

import secrets
from collections.abc import Iterator
from typing import Any

import numpy as np

from accrl_ros.bags.messages import ACTION, NOTE_TOPIC, OBSERVATION, STRING, Note, encode, note_from
from accrl_ros.bags.reading import Bag
from accrl_ros.bags.recording import Recording
from accrl_ros.bags.storage import Topic
from accrl_ros.training.protocol import RESET, ActionMsg, CellInfo, ObservationMsg


def note_of(bag: Bag) -> Note | None:
    """None if another recorder than ours made the bag."""
    return next((note_from(one.data) for _, _, one in bag.decoded(_note_topics(bag))), None)


def observations(bag: Bag, topic: Topic) -> Iterator[tuple[float, ObservationMsg, bool]]:
    """Each with its seconds since the bag began, and whether the run's learning had ended."""
    space, has_learned = topic.name.rpartition("/")[0], False
    notes = [one for one in _note_topics(bag) if one.name == f"{space}/{NOTE_TOPIC}"]
    for source, time, one in bag.decoded([topic, *notes]):
        if source != topic:
            has_learned = note_from(one.data).phase == "learned"
            continue
        at = CellInfo(one.cell, tuple(one.labels), tuple(one.offered.tolist()), one.terminal)
        numbers = (one.session, one.id, one.action_id, one.episode, one.step, one.action)
        yield (time - bag.start) / 1e9, ObservationMsg(*numbers, at), has_learned


def _note_topics(bag: Bag) -> list[Topic]:
    return [one for one in bag.topics_of(STRING) if one.name.rpartition("/")[2] == NOTE_TOPIC]


class Transcript:
    """Writes the messages that the simulator and the learner would have sent each other."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._session = recording, secrets.randbits(64)
        self._number = self._episode = self._step = 0

    def add(self, action: int | None, cell: int, info: dict[str, Any], terminal: bool) -> None:
        """An action, or None for a reset, and what the environment made of it."""
        chosen = ActionMsg(
            self._session, self._number, self._number, RESET if action is None else action
        )
        if self._number:
            self._recording.write("/action", ACTION, encode(ACTION, **chosen._asdict()))
        self._number += 1
        self._episode, self._step = (
            (self._episode + 1, 0) if action is None else (self._episode, self._step + 1)
        )
        raw = encode(
            OBSERVATION,
            session=self._session,
            id=self._number,
            action_id=chosen.id,
            episode=self._episode,
            step=self._step,
            action=chosen.action,
            cell=cell,
            labels=sorted(info["labels"]),
            offered=np.flatnonzero(info["action_mask"]).astype(np.uint8),
            terminal=terminal,
        )
        self._recording.write("/observation", OBSERVATION, raw)
