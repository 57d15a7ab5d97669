"""A scenario's simulator as a source of moves."""

from accrl_ros.agents.interface import Agent, Batch, Learner
from accrl_ros.model.observation import Observation
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.loop import Source, TrainingLoop, loop_for
from accrl_ros.util.arrays import Ints
from accrl_ros.world.environment import GridEnv


class SimulatorSource(Source):
    """A scenario's own world, in which an agent may make its moves in batches."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._env = GridEnv(scenario.world, scenario.starts)
        self._batch_seed = seed
        self._seed: int | None = seed
        self._seen: dict[tuple[int, frozenset[str]], Observation] = {}
        self._env.reset()
        self._env.move(0)  # compiles

    def reset(self) -> Observation:
        seed = self._seed
        self._seed = None
        return self._observe(self._env.reset(seed=seed)[0])._replace(terminal=False)

    def step(self, action: int) -> Observation:
        cell = self._env.move(action)
        return self._seen.get((cell, self._env.labels)) or self._observe(cell)

    def start_in(self, starts: Ints) -> None:
        self._env.simulation = self._env.simulation._replace(starts=starts)

    def batch_for(self, agent: Agent) -> Batch | None:
        return agent.batch_in(self._env.simulation, self._batch_seed)

    def _observe(self, cell: int) -> Observation:
        world = self._env.simulation
        seen = Observation(cell, self._env.labels, world.offered[cell], bool(world.absorbing[cell]))
        return self._seen.setdefault((cell, self._env.labels), seen)


def simulated(scenario: Scenario, learner: Learner) -> TrainingLoop[Learner]:
    """A loop that is ready to run in the scenario's world."""
    loop = loop_for(learner)
    loop.connect(SimulatorSource(scenario, learner.settings.seed))
    return loop
