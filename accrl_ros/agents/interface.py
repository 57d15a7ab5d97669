"""What every learner is told, and what it promises."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence, Sized
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.errors import InputError

MOST_VALUES = 200_000_000

Source = Literal["grid", "simulator", "robot"]
"""What makes the moves: a world that can be reset, or a robot in simulated or in real time."""


@dataclass(frozen=True, eq=False)
class WorldInfo:
    """What is known of a world before the first move. It never says what the actions do.

    Attributes:
        grid: rows and columns, if the cells form a grid.
        walls: [cell], a map shows that the robot cannot enter it.
        free_cells: how many cells are floor, if not all.
        labels: [cell], unless they are to be discovered.
        starts: the cells where episodes begin, unless they are to be discovered.
        lawful: [cell, action], it aims at no hard keep-out; None if there is none.
        source: unless it is "grid", a new episode begins where the last one ended.
    """

    cells: int
    actions: int
    grid: tuple[int, int] | None = None
    walls: Bools | None = None
    free_cells: int | None = None
    labels: Sequence[frozenset[str]] | None = None
    starts: Ints | None = None
    lawful: Bools | None = None
    source: Source = "grid"

    @property
    def size(self) -> int:
        """The number of cells that sizes budgets and schedules."""
        return self.free_cells or self.cells

    def check_room_for(self, automaton: Sized) -> None:
        if len(automaton) * self.cells * self.actions > MOST_VALUES:
            raise InputError(
                f"{len(automaton):,} automaton states × {self.cells:,} cells × {self.actions} "
                f"actions is over the limit of {MOST_VALUES:,} action values"
            )


class Counts(NamedTuple):
    moves: int
    episodes: int
    violations: int


class Learner(ABC):
    """Is told observations, and answers with actions.

    Call `begin` at the start of each episode, and `advance` with the outcome of each action. Both
    return an offered action, or None when the episode is over. The answers depend on the seed and
    the observations alone: not on the clock, nor on which of the other members were read.
    """

    automaton: Automaton
    settings: Settings
    violated_in: Ints
    """[cell], how many of this learner's own violations happened there."""

    @abstractmethod
    def compile(self) -> None:
        """Compile now, so that no move waits for it."""

    @abstractmethod
    def begin(self, cell: int, labels: Collection[str], offered: Bools) -> int | None: ...

    @abstractmethod
    def advance(
        self,
        cell: int,
        labels: Collection[str],
        offered: Bools,
        terminated: bool = False,
        truncated: bool = False,
    ) -> int | None:
        """`terminated` says that this cell repeats for ever; `truncated` only ends the episode."""

    @abstractmethod
    def cross(self, labels: Collection[str]) -> bool:
        """The move under way passes through a cell, which takes the mission on.

        Returns False, and takes nothing on, if that cell violates the mission. The caller then
        gives it to `advance` as the outcome, so that the learner knows what the action risks.
        """

    @abstractmethod
    def abandon_episode(self) -> None:
        """End the episode without learning the last action's outcome."""

    @abstractmethod
    def policy(self) -> Policy:
        """The greedy policy (μ*) as it stands."""

    def final_policy(self) -> Policy:
        """The policy to keep, for which the learner may think as long as it needs."""
        return self.policy()

    @abstractmethod
    def outcomes(self) -> Ints:
        """[row, 4], a cell, an action, the cell reached, and how often, if it counts them."""

    def estimates(self) -> Floats | None:
        """[memory, cell], its own estimate of the policy's probability, if it has one."""
        return None

    @property
    def expected(self) -> float | None:
        """The same, averaged over the starts."""
        return None

    @abstractmethod
    def learned(self) -> dict[str, Any]:
        """All that has been learned, as plain data for a checkpoint."""

    @abstractmethod
    def restore(self, learned: Any, counts: Counts) -> None:
        """Have a new learner go on from there. Raises InputError if the data do not fit."""

    @property
    @abstractmethod
    def state(self) -> int:
        """The policy's memory, in the latest episode."""

    @property
    @abstractmethod
    def moves(self) -> int: ...

    @property
    @abstractmethod
    def episodes(self) -> int:
        """Episodes begun."""

    @property
    @abstractmethod
    def violations(self) -> int: ...

    @property
    @abstractmethod
    def in_episode(self) -> bool:
        """An action has been chosen, and its outcome is awaited."""

    @property
    @abstractmethod
    def informed(self) -> Bools:
        """[state, cell], the policy's action there rests on something learned."""

    @property
    def converged(self) -> bool:
        """Learning has ended because nothing changes any more."""
        return False

    @property
    def budget_spent(self) -> float:
        """The share of the budget that is used, which is 1 when learning is finished."""
        moves, episodes = self.settings.moves, self.settings.episodes
        if moves == 0 or self.converged:
            return 1.0
        return max(
            self.moves / moves if moves else 0.0,
            (self.episodes - self.in_episode) / episodes if episodes else 0.0,
        )
