"""The paper's model-based baseline: explore at random, then solve the product of the estimates."""

import math

import numpy as np

from accrl_ros.arrays import Bools
from accrl_ros.learning.paper.agent import Rules
from accrl_ros.learning.paper.exploration import Schedule
from accrl_ros.learning.paper.learner import PaperLearner
from accrl_ros.learning.paper.model import NONE, Model
from accrl_ros.learning.policy import Policy
from accrl_ros.mdp.product import Arena, Objective
from accrl_ros.mdp.solver import ranking_of, solve
from accrl_ros.world.dynamics import Dynamics


class ModelBasedLearner(PaperLearner):
    """It moves and counts as Algorithm 1 does with ε = δ_e = 1, and makes no use of the values."""

    def _rules(self, cells: int) -> Rules:
        return super()._rules(cells)._replace(schedule=Schedule(0.0, 0.0, math.inf))

    @property
    def informed(self) -> Bools:
        return np.tile(self.agent.model.tries.any(axis=1), (len(self.automaton), 1))

    def policy(self) -> Policy:
        model, automaton = self.agent.model, self.automaton
        seen = model.letter != NONE
        if not seen.any():
            return super().policy()
        arena = Arena(estimated_dynamics(model), seen)
        table = automaton.table[:, model.letter[arena.cells]]
        solution = solve(arena, Objective(table, automaton.good, automaton.bad))
        return Policy.over(automaton, ranking_of(arena, solution, *model.offered.shape))


def estimated_dynamics(model: Model) -> Dynamics:
    """P̂, with the actions that were tried. A cell where none was is never left."""
    own = np.arange(len(model.letter))[:, None]
    neighbours = np.where(model.successors == NONE, own, model.successors).astype(np.int32)
    chances = model.arrivals.transpose(0, 2, 1) / np.maximum(model.tries, 1)[..., None]
    tried = (model.tries > 0) & model.offered
    untried = np.asarray(~tried.any(axis=1))
    chances[untried] = 0.0
    return Dynamics(
        np.hstack([neighbours, own]),
        np.dstack([chances, np.broadcast_to(untried[:, None], tried.shape)]),
        np.where(untried[:, None], model.offered, tried),
    )
