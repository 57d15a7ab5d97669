"""The robot's side of the protocol: numbered observations out, and actions in."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from accrl.msg import Action, BlockedMoves, LaserView, Observation, Route

from accrl_ros.robot.costmap import Costmap
from accrl_ros.ros.adapters.wire import read_action, write_observation
from accrl_ros.ros.isolation import new_session
from accrl_ros.ros.node import (
    ACTION,
    BLOCKED_MOVES,
    LASER_VIEW,
    LATCHED,
    OBSERVATION,
    ROUTE,
    STREAM,
    BaseNode,
)
from accrl_ros.training.loop import Event
from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg
from accrl_ros.util.arrays import Bools
from accrl_ros.world.world import World

_REPEAT_PERIOD = 0.05  # seconds
_SILENCE = 0.3


class Endpoint:
    """Repeats the latest observation also during a move. The answers show that the learner lives.

    `on_action` gets each action once, and None for a reset. `on_route` gets the cells that it
    begins, before or after it. The next observation answers the `goal`, if one is set.
    """

    def __init__(
        self,
        node: BaseNode,
        world: World,
        on_action: Callable[[int | None], None],
        on_route: Callable[[Sequence[int]], None],
    ) -> None:
        self._node = node
        self._on_action = on_action
        self.latest = ObservationMsg(new_session(node.config.pairing))
        self._under_way: ActionMsg | None = None
        self._on_route = on_route
        self._asked = 0  # the id of the latest observation that offered actions
        self._is_crossing = False
        self.goal = 0
        self._offered = world.with_tasks(world.drivable)
        self._blocked: Bools | None = None
        self._blocked_out = node.create_publisher(BlockedMoves, BLOCKED_MOVES, LATCHED)
        self._views = node.create_publisher(LaserView, LASER_VIEW, LATCHED)
        node.create_subscription(Route, ROUTE, self._hear_route, STREAM)
        self._heard_at = time.monotonic()
        self._observations = node.create_publisher(Observation, OBSERVATION, STREAM)
        node.create_subscription(Action, ACTION, self._hear, STREAM, raw=True)
        node.every(_REPEAT_PERIOD, self._repeat)

    @property
    def silence(self) -> float:
        """Seconds since the learner last answered."""
        return time.monotonic() - self._heard_at

    @property
    def action_id(self) -> int:
        """That of the action under way, or 0."""
        return self._under_way.id if self._under_way else 0

    def trouble(self) -> str | None:
        if self.latest.id:
            if self.silence > _SILENCE:
                return f"no learner answers on {self._node.resolved(ACTION)}"
        elif (
            missing := self._node.config.subscribers - self._observations.get_subscription_count()
        ) > 0:
            return f"{missing} more must subscribe to {self._node.resolved(OBSERVATION)}"
        return None

    def tell(self, event: Event, cell: int, labels: frozenset[str], is_blocked: bool) -> None:
        """`labels` are the step's regions, signals and task."""
        cause = None if event is Event.DISPLACED else self._under_way
        action_id, action = (cause.id, cause.action) if cause else (0, Action.IDLE)
        action = Action.RESET if event is Event.START else action
        steps = int(not self._is_crossing)
        self._is_crossing = event is Event.CROSSED
        offered = [] if self._is_crossing else np.flatnonzero(self._offered[cell]).tolist()
        at = CellInfo(cell, tuple(sorted(labels)), tuple(offered), blocked=is_blocked)
        self.latest = self.latest.then(at, action, action_id, steps)._replace(goal=self.goal)
        self.goal = 0
        if not self._is_crossing:
            self._asked = self.latest.id
            self._under_way = None
        self._repeat()

    def tell_blocked(self, blocked: Bools) -> None:
        """[cell, action]. It is sent when the array is another."""
        if blocked is not self._blocked:
            cells, actions = np.nonzero(blocked)
            moves = {"cells": cells.tolist(), "actions": actions.tolist()}
            self._blocked_out.publish(BlockedMoves(session=self.latest.session, **moves))
            self._blocked = blocked

    def tell_the_view(self, costmap: Costmap) -> None:
        """It is sent when there is a new one."""
        now = self._node.get_clock().now()
        if view := costmap.take_view(now.nanoseconds / 1e9):
            message = LaserView(session=self.latest.session, stamp=now.to_msg(), cell=view.cell)
            for name in ("seen", "blocked", "unsure"):
                getattr(message, name).extend(getattr(view, name).tolist())
            self._views.publish(message)

    def _hear_route(self, route: Route) -> None:
        if (route.session, route.observation_id) == (self.latest.session, self._asked):
            self._on_route(route.cells)

    def _repeat(self) -> None:
        if self.latest.id:
            self._observations.publish(write_observation(self.latest))

    def _hear(self, raw: bytes) -> None:
        action = read_action(raw)
        latest = self.latest
        under_way = self._under_way
        if action.session != latest.session:
            return
        self._heard_at = time.monotonic()
        if action.observation_id != latest.id or (under_way and action.id == under_way.id):
            return
        if under_way or action.action == Action.RESET:
            # Another action in the middle of a move comes from a learner that has started anew.
            self._under_way = action
            self._on_action(None)
        elif action.action in latest.at.offered:
            self._under_way = action
            self._on_action(action.action)
        else:
            self._node.complain_once("action", f"dropping action {action.action}: not offered")
