"""Publishes where the learner has seen the world change."""

from collections.abc import Callable, Sequence
from typing import Any

from accrl.msg import Changes

from accrl_ros.model.changes import Change, latest_by_place
from accrl_ros.ros.node import CHANGES, LATCHED, BaseNode
from accrl_ros.training.loop import Callback, TrainingLoop


class ShowChanges(Callback):
    def __init__(
        self,
        node: BaseNode,
        changes: Callable[[], Sequence[Change]],
        on_change: Callable[[Change], None],
    ) -> None:
        """`on_change` hears of each that is new."""
        self._on_change = on_change
        self._heard = len(changes())
        self._publisher = node.create_publisher(Changes, CHANGES, LATCHED)
        self._changes = changes
        self._count = 0

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        if len(changes := self._changes()) != self._count:
            self._count = len(changes)
            for change in changes[self._heard :]:
                self._on_change(change)
            self._heard = len(changes)
            latest = latest_by_place(changes)
            message = Changes(
                kinds=[getattr(Changes, one.kind.upper()) for one in latest],
                cells=[one.cell for one in latest],
                targets=[one.target for one in latest],
                moves=[one.move for one in latest],
            )
            self._publisher.publish(message)
