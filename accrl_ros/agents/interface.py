"""What the training loop asks of an agent, and what more a learner promises."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.settings import Settings
from accrl_ros.model.building import BuildingModel
from accrl_ros.model.observation import Observation
from accrl_ros.util.arrays import Bools, Ints

if TYPE_CHECKING:  # An agent that carries out a saved policy needs neither Spot nor numba.
    from accrl_ros.agents.online_planner import OnlinePlanner
    from accrl_ros.ltl.automaton import Automaton
    from accrl_ros.model.experience import Experience
    from accrl_ros.world.sampling import Simulation


class Status(Enum):
    """How the mission stands after a cell. While learning it is only pending or violated."""

    PENDING = auto()
    WAITING = auto()
    """For a signal. Such a step does not count toward the horizon."""
    LAP = auto()
    COMPLETED = auto()
    TASK_FAILED = auto()
    """As often as it may be tried."""
    NO_ROOM = auto()
    """Every way would bring a robot's body too near what is forbidden."""
    VIOLATED = auto()


@dataclass
class Counts:
    """The loop's totals. `step` counts the moves toward this episode's horizon."""

    moves: int = 0
    episodes: int = 0
    violations: int = 0
    violated_in: Counter[int] = field(default_factory=Counter)
    step: int = 0


Batch = Callable[[Counts, int | None, float, float], int | None]
"""Goes on from the loop's counts and the action under way, up to so many moves or finished
episodes, or less. It updates the counts, and returns the action that is then under way."""


class Agent(ABC):
    """Follows the mission's automaton, and chooses actions.

    In each episode the loop calls `begin`, and then `choose` and `update` in turn. It may drop an
    episode at any time, without a word. The answers depend on the seed and the observations alone:
    not on the clock, nor on which other members were read.
    """

    horizon: float
    """The most moves in an episode."""

    @abstractmethod
    def begin(self, seen: Observation) -> Status: ...

    @abstractmethod
    def choose(self) -> int | None:
        """An offered action, or None to ask for a new episode."""

    @abstractmethod
    def update(self, action: int, seen: Observation, is_last: bool) -> Status:
        """Take in a move. In a recording, `action` need not be the one that was chosen.

        `is_last` says that the episode ends here, unless this move completes a lap.
        """

    def cross(self, labels: Collection[str]) -> Status:
        """The move under way passes through a cell. Only a robot's does, and only it needs this.

        If that violates the mission, `update` gets the cell next, as the move's outcome.
        """
        raise NotImplementedError(f"{type(self).__name__} cannot drive a robot")

    def route(self, aims: Ints) -> list[int]:
        """The cells to come if no move slips, from the chosen action's on, as far as it can tell.

        `aims` is [cell, action]. A robot uses this to drive on without stopping in each cell.
        """
        return []

    def avoid(self, blocked: Bools) -> None:  # noqa: B027
        """[cell, action], a robot sees that it is blocked for now."""

    @property
    def building(self) -> BuildingModel | None:
        """That which is to learn from a robot's laser and from the times of its moves."""
        return None

    @property
    def is_ready(self) -> bool:
        """It can take in the next step without waiting for a plan."""
        return True

    @property
    def is_done(self) -> bool:
        """Further moves would be of no use, whatever the budget."""
        return False

    def compile(self) -> None:  # noqa: B027
        """Compile now, so that no move waits for it."""

    def batch_in(self, simulation: "Simulation", seed: int) -> Batch | None:
        """A quicker way to make the very moves that the loop would, if the agent has one."""
        return None


class Learner(Agent):
    """Learns a policy. Its constructor takes an automaton, a `WorldInfo` and the settings."""

    automaton: "Automaton"
    settings: Settings
    online: "OnlinePlanner | None" = None
    """Its planner, if it plans on a model. That can go on to learn from runs and goals."""
    curve_spacing = 50_000
    """Moves between the first points of its learning curve, if the last move is not known."""

    @property
    def model(self) -> "Experience | None":
        """The counted moves, if they are all that it learns. They then serve any mission."""
        return self.online.model if self.online else None

    @property
    def building(self) -> BuildingModel | None:
        return self.online.model.building if self.online else None

    @property
    def clock(self) -> int:
        """The moves in its model. Unlike the loop's count, it goes on after learning."""
        return self.online.model.clock if self.online else 0

    @property
    @abstractmethod
    def state(self) -> int:
        """The policy's memory, in the latest episode."""

    @abstractmethod
    def policy(self) -> Policy:
        """The greedy policy as it stands."""

    def conclude(self) -> bool:
        """Learning is over, so think for as long as it helps. Returns whether `policy` changed."""
        return False

    def final_policy(self) -> Policy:
        self.conclude()
        return self.policy()

    def returns(self) -> float | None:
        """The sum of the finished episodes' discounted returns, if it learns from rewards."""
        return None

    @abstractmethod
    def informed(self) -> Bools:
        """[state, cell], the policy's action there rests on something learned."""

    @abstractmethod
    def outcomes(self) -> Ints:
        """[row, 4], a cell, an action, the cell reached, and how often, if it counts them."""

    @abstractmethod
    def change_mission(self, automaton: "Automaton", starts: Ints | None) -> None:
        """Go on with another mission, and with all that is not tied to the old one."""

    @abstractmethod
    def learned(self) -> dict[str, Any]:
        """All that has been learned, as plain data for a checkpoint."""

    @abstractmethod
    def restore(self, learned: Any, counts: Counts) -> None:
        """Have a new learner go on from there. Raises InputError if the data do not fit."""
