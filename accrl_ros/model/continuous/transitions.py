"""All the steps that were made in a continuous world."""

from typing import NamedTuple

import numpy as np

from accrl_ros.util.arrays import Bools, Floats, Ints

NO_ACTION = -1


class Samples(NamedTuple):
    """The states in the order in which they were seen.

    Attributes:
        states: [sample, axis].
        actions: [sample], that which led there from the one before; NO_ACTION at a start.
        is_terminal: [sample].
    """

    states: Floats
    actions: Ints
    labels: list[frozenset[str]]
    is_terminal: Bools

    @property
    def arrivals(self) -> Ints:
        """The samples to which a step has led."""
        return np.flatnonzero(self.actions != NO_ACTION)


class Step(NamedTuple):
    """One sample."""

    state: tuple[float, ...]
    action: int
    labels: frozenset[str]
    is_terminal: bool


class Transitions:
    """The states have so many `axes`. `actions` is [action, axis], in the environment's terms."""

    def __init__(self, axes: int, actions: Floats) -> None:
        self.axes = axes
        self.actions = actions
        self.episodes: list[list[Step]] = []
        self.moves = 0

    def add(self, step: Step) -> None:
        if step.action == NO_ACTION:
            self.episodes.append([])
        else:
            self.moves += 1
        self.episodes[-1].append(step)

    def samples(self) -> Samples:
        steps = [step for episode in self.episodes for step in episode]
        states, actions, labels, is_terminal = zip(*steps, strict=True)
        return Samples(np.array(states), np.array(actions), list(labels), np.array(is_terminal))
