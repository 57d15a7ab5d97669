"""A policy's satisfaction in worlds drawn from the posterior."""

import numpy as np

from accrl_ros.mdp.elimination import eliminate
from accrl_ros.planning.plan import Plan
from accrl_ros.planning.recurrence import proven, recurrent_classes
from accrl_ros.planning.sampling import RARELY, Sampler
from accrl_ros.planning.starts import cautious_starts


class Satisfaction:
    """An infinite run succeeds in a recurrent class only if that is proven."""

    name = "lower bound"

    def __init__(self, plan: Plan) -> None:
        problem = plan.problem
        self.plan = plan
        decided = problem.objective.decided.copy()
        is_used = plan.arrivals > RARELY
        classes = recurrent_classes(problem, plan.greedy)
        decided[classes.state, classes.cell] = proven(problem, classes)
        # Whether the robot can rest in a cell that it has never seen depends on the world drawn.
        is_used[classes.state, classes.cell] &= (
            classes.rests & ~problem.experience.visited[classes.cell]
        )
        self._sampler = Sampler(plan, is_used, decided, gives_up=False)

    def in_world(self, random: np.random.Generator) -> float:
        chain = self._sampler.draw(random)
        values = eliminate(chain)
        starts, at_once = self._sampler.begin_in(cautious_starts(self.plan.problem, random))
        return at_once + float((starts * values).sum())
