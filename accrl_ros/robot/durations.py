"""How long a robot's steps should take, from its limits alone."""

import math
from collections.abc import Iterable

import numpy as np

from accrl_ros.robot.move import IDLE_TIME
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.scenario.schema import TaskSection
from accrl_ros.util.arrays import Floats
from accrl_ros.world.moves import DIRECTIONS, IDLE, heading_of, turn_between
from accrl_ros.world.pose import wrapped
from accrl_ros.world.world import World

_CALL = 1.0  # seconds, for a service or an action that was never called
_ON_AN_ARC = math.pi / 4  # of any turn, the robot makes so much as it drives
_UNKNOWN_TURN = math.pi / 2


def seconds_of(task: TaskSection) -> float:
    return _CALL if task.wait is None else task.wait


def expected_durations(
    world: World, settings: RobotSettings, tasks: Iterable[TaskSection], heading: float
) -> Floats:
    """[previous action, action]. A last row is for setting off with this `heading`."""
    moves = range(world.first_task)
    speed = settings.max_speed
    of_tasks = [2 * IDLE_TIME + seconds_of(task) for task in tasks]

    def row(turns: Iterable[float], is_rolling: bool) -> list[float]:
        seconds = []
        for move, turn in zip(moves, turns, strict=True):
            driving = math.hypot(*DIRECTIONS[move]) * world.grid.cell_size / speed
            turning = 0.0 if settings.holonomic else max(turn - _ON_AN_ARC, 0) / settings.max_turn
            slowing = ((turn / math.pi) ** 2 if is_rolling else 0.5) * speed / settings.acceleration
            seconds.append(IDLE_TIME if move == IDLE else driving + turning + slowing)
        return seconds + of_tasks

    from_rest = row([_UNKNOWN_TURN] * len(moves), is_rolling=False)
    rows = [
        from_rest if before == IDLE else row((turn_between(before, one) for one in moves), True)
        for before in moves
    ]
    first = row((abs(wrapped(heading_of(one) - heading)) for one in moves), is_rolling=False)
    return np.array([*rows, *[from_rest] * len(of_tasks), first])


def usual_durations(world: World) -> Floats:
    """Return the table of a robot with the default limits."""
    tasks = [TaskSection(at=["anywhere"], wait=wait) for wait in world.task_waits]
    return expected_durations(world, RobotSettings(), tasks, 0.0)
