"""The posterior's mean, as a world whose chances are all known."""

from collections.abc import Sequence

import numpy as np

from accrl_ros.mdp.known_world import Chances
from accrl_ros.model.belief import POSSIBLE
from accrl_ros.model.estimator import Estimator
from accrl_ros.model.experience import Experience
from accrl_ros.model.masks import expected_masks
from accrl_ros.model.signal_model import SignalModel
from accrl_ros.model.task_model import TaskModel


def mean_chances(experience: Experience, signals: Sequence[str]) -> Chances:
    """An outcome that the planner does not take to be possible stays, as at a wall.

    The mean gives any slip some chance, and so no mission that lasts for ever would have one.
    """
    estimator = Estimator(experience)
    estimator.review()
    edges = experience.edges
    belief = estimator.belief
    moves = np.where(belief.trust < POSSIBLE, 0.0, belief.chance).T.astype(float, order="C")
    moves[experience.terminal[edges.source]] = 0.0
    stays = edges.first[:-1]
    moves[stays] = 0.0
    moves[stays] = (1 - np.add.reduceat(moves, stays)).clip(0)

    model = SignalModel(experience.signals, signals, experience.regions(), estimator.hyper, False)
    changes = np.where(model.trust < POSSIBLE, 0.0, model.chance)
    return Chances(
        edges.first,
        edges.target,
        moves,
        expected_masks(experience, estimator.prior),
        np.arange(len(stays)),
        TaskModel(experience.known.tasks, experience.tasks).chance,
        changes / changes.sum(axis=2, keepdims=True),
        model.passages(edges.source, edges.target),
    )
