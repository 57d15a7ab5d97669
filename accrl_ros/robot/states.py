"""The states of a robot, and the transitions between them. docs/driving.md has the diagram."""

from enum import Enum


class State(Enum):
    """Each value says in words what the robot is doing."""

    READY = "standing between episodes"
    LEAVING = "driving to a cell where an episode can begin"
    WAITING = "standing until the agent's next action"
    ROLLING = "rolling along the route until the agent's next action"
    MOVING = "carrying out the agent's move"
    EVADING = "keeping clear of what is forbidden, in place of the agent's move"
    PARKING = "taking up its region's pose, in place of a stand or a task"
    SETTLING = "coming to rest for a task"
    WORKING = "doing a task"

    @property
    def is_in_an_episode(self) -> bool:
        return self not in (State.READY, State.LEAVING)


TRANSITIONS = {
    State.READY: {State.WAITING, State.LEAVING},
    State.LEAVING: {State.READY},
    State.PARKING: {State.WAITING, State.READY},
    State.WAITING: {State.MOVING, State.PARKING, State.SETTLING, State.READY},
    State.ROLLING: {State.MOVING, State.PARKING, State.SETTLING, State.WAITING, State.READY},
    State.MOVING: {State.WAITING, State.ROLLING, State.EVADING, State.READY},
    State.EVADING: {State.WAITING, State.READY},
    State.SETTLING: {State.WORKING, State.WAITING, State.READY},
    State.WORKING: {State.WAITING, State.READY},
}
"""The states that can follow each. A pause or a stale sensor holds the robot in any of them."""
