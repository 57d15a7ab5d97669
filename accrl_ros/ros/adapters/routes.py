"""What more an agent and a robot tell each other: the route, and what the laser shows."""

from collections.abc import Callable

import numpy as np
from accrl.msg import BlockedMoves, LaserView, Route

from accrl_ros.agents.interface import Agent
from accrl_ros.localization.frames import seconds_of
from accrl_ros.model.building import BuildingModel
from accrl_ros.ros.isolation import is_paired
from accrl_ros.ros.node import BLOCKED_MOVES, LASER_VIEW, LATCHED, ROUTE, STREAM, BaseNode
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.arrays import Bools
from accrl_ros.world.moves import targets
from accrl_ros.world.world import World


class Routes:
    def __init__(
        self, node: BaseNode, world: World, building: Callable[[], BuildingModel | None]
    ) -> None:
        self._node = node
        self._building = building
        self._aims = targets(world.grid)[1]
        self._blocked = np.zeros_like(world.drivable)
        self._none = self._blocked
        self._session = 0
        self._told: tuple[Agent | None, Bools] = (None, self._none)
        self._routes = node.create_publisher(Route, ROUTE, STREAM)
        node.create_subscription(BlockedMoves, BLOCKED_MOVES, self._hear, LATCHED)
        node.create_subscription(LaserView, LASER_VIEW, self._hear_a_view, LATCHED)

    def inform(self, agent: Agent, session: int) -> None:
        """Before it answers an observation of this session."""
        blocked = self._blocked if session == self._session else self._none
        if agent is not self._told[0] or blocked is not self._told[1]:
            self._told = (agent, blocked)
            agent.avoid(blocked)

    def announce(self, agent: Agent, answered: ObservationMsg) -> None:
        """After it has chosen, and before the action goes out."""
        if cells := agent.route(self._aims):
            route = Route(session=answered.session, observation_id=answered.id, cells=cells)
            self._routes.publish(route)

    def _hear_a_view(self, message: LaserView) -> None:
        building = self._building()
        if building is None or not is_paired(message.session, self._node.config.pairing):
            return
        if not building.hear_a_view(message, seconds_of(message.stamp)):
            self._node.warn_once("dropping views of the laser that do not fit the scenario")

    def _hear(self, message: BlockedMoves) -> None:
        if not is_paired(message.session, self._node.config.pairing):
            return
        blocked = np.zeros_like(self._none)
        try:
            blocked[np.asarray(message.cells), np.asarray(message.actions)] = True
        except IndexError:
            self._node.warn_once("dropping blocked moves that do not fit the scenario")
            return
        self._blocked = blocked
        self._session = message.session
