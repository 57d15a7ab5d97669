"""The paper's model-based baseline: explore at random, then solve the product of the estimates."""

import math

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.agents.q_learning.arrays import Rules
from accrl_ros.agents.q_learning.exploration import Schedule
from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.q_learning.model import NONE, Model
from accrl_ros.mdp.known_world import Chances, KnownWorld
from accrl_ros.mdp.outcomes import Alphabet
from accrl_ros.mdp.product import Objective
from accrl_ros.mdp.solver import probabilities, ranking_of
from accrl_ros.util.arrays import Bools
from accrl_ros.world.dynamics import Dynamics


class ModelBasedLearner(QLearner):
    """It moves and counts as Algorithm 1 does with ε = δ_e = 1, and makes no use of the values."""

    def _rules(self, cells: int) -> Rules:
        return super()._rules(cells)._replace(schedule=Schedule(0.0, 0.0, math.inf))

    def returns(self) -> None:
        return None

    def informed(self) -> Bools:
        return np.tile(self.arrays.model.tries.any(axis=1), (len(self.automaton), 1))

    def policy(self) -> Policy:
        model = self.arrays.model
        automaton = self.automaton
        seen = model.letter != NONE
        if not seen.any():
            return super().policy()
        alphabet = Alphabet.of(automaton, np.where(seen, model.letter, 0), ())
        world = KnownWorld(Chances.of(estimated_dynamics(model), seen))
        product = world.product(alphabet, automaton.table, automaton.valuation)
        objective = Objective.of(automaton.table, automaton.acceptance, len(seen))
        actions = probabilities(product, objective).action
        return Policy.over(automaton, ranking_of(actions, model.offered.shape[1]))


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
