"""How long a robot's steps should take, from its limits alone."""

import math
from collections.abc import Iterable

import numpy as np

from accrl_ros.gridworld.moves import DIRECTIONS, IDLE, heading_of, turn_between
from accrl_ros.gridworld.pose import wrapped
from accrl_ros.gridworld.world import World
from accrl_ros.robot.move import IDLE_TIME
from accrl_ros.robot.path import SHARP_TURN
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.arrays import Floats

_CALL = 1.0  # seconds, for a service or an action that was never called
_SETTLING = 0.5  # seconds, for the last of a turn on the spot
_UNKNOWN_TURN = math.pi / 2


def seconds_of(task: TaskSection) -> float:
    return _CALL if task.wait is None else task.wait


def expected_durations(
    world: World, settings: RobotSettings, tasks: Iterable[TaskSection], heading: float
) -> Floats:
    """[previous action, action]. A last row is for setting off with this `heading`."""
    moves, speed = range(world.first_task), settings.max_speed
    of_tasks = [2 * IDLE_TIME + seconds_of(task) for task in tasks]

    def row(turns: Iterable[float], is_rolling: bool) -> list[float]:
        seconds = []
        for move, turn in zip(moves, turns, strict=True):
            driving = math.hypot(*DIRECTIONS[move]) * world.grid.cell_size / speed
            turning = 0.0 if settings.holonomic else turn / settings.max_turn
            if move == IDLE:
                seconds.append(IDLE_TIME)
            elif is_rolling and turn < SHARP_TURN:
                seconds.append(max(driving, turning))
            else:
                settling = min(turning, _SETTLING)
                seconds.append(driving + turning + settling + speed / settings.acceleration)
        return seconds + of_tasks

    from_rest = row([_UNKNOWN_TURN] * len(moves), is_rolling=False)
    rows = [
        from_rest if before == IDLE else row((turn_between(before, one) for one in moves), True)
        for before in moves
    ]
    first = row((abs(wrapped(heading_of(one) - heading)) for one in moves), is_rolling=False)
    return np.array([*rows, *[from_rest] * len(of_tasks), first])
