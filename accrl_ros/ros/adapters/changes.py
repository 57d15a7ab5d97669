"""Publishes where the learner has seen the world change."""

from collections.abc import Callable, Sequence
from typing import Any

from accrl.msg import Changes

from accrl_ros.model.changes import Change, latest_by_place
from accrl_ros.ros.node import CHANGES, LATCHED, BaseNode
from accrl_ros.training.loop import Callback, TrainingLoop


class ShowChanges(Callback):
    def __init__(self, node: BaseNode, changes: Callable[[], Sequence[Change]]) -> None:
        self._publisher = node.create_publisher(Changes, CHANGES, LATCHED)
        self._changes = changes
        self._count = 0

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        if len(changes := self._changes()) != self._count:
            self._count = len(changes)
            latest = latest_by_place(changes)
            message = Changes(
                kinds=[getattr(Changes, one.kind.upper()) for one in latest],
                cells=[one.cell for one in latest],
                targets=[one.target for one in latest],
                moves=[one.move for one in latest],
            )
            self._publisher.publish(message)
