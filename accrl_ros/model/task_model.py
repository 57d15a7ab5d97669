"""What the tasks are believed to do. One that was never tried is expected to work."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Floats
from accrl_ros.world.tasks import Task


class Tries(NamedTuple):
    successes: int = 0
    failures: int = 0

    @property
    def chance(self) -> float:
        """That the next one succeeds."""
        return (self.successes + 1) / (self.successes + self.failures + 1)


class TaskModel:
    """`chance` is [task], that a try succeeds."""

    def __init__(self, tasks: Sequence[Task], tried: Mapping[str, Tries]) -> None:
        self.tasks = tasks
        self._tries = [tried.get(task.name, Tries()) for task in tasks]
        self.chance: Floats = np.array([one.chance for one in self._tries])

    def drawn(self, random: np.random.Generator) -> Floats:
        """`chance`, in a world drawn from the posterior."""
        return np.array(
            [random.beta(good + 1, bad + 1 / 2) if good + bad else 1.0 for good, bad in self._tries]
        )

    def given_up(self, chance: Floats) -> Floats:
        """[task], the chance that all the tries fail which a run may make."""
        return np.asarray((1 - chance) ** [task.tries for task in self.tasks])

    def given_up_at_once(self, chance: Floats) -> Floats:
        """[task], the chance of giving up after each try that comes to the same, and as soon."""
        given_up = self.given_up(chance)
        return np.asarray(np.minimum(chance * given_up / (1 - given_up + 1e-300), 1 - chance))
