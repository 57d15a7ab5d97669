"""What a robot's own observations leave for the report."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from accrl_ros.evaluation.playback import Frame, Playback
from accrl_ros.ltl.tables import Tables
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.world.world import World


class EpisodeLog:
    """`playback` is the latest episode in which the robot moved."""

    def __init__(self, world: World, mission: Tables) -> None:
        self._world = world
        self._tracker = Tracker(mission)
        self._centres = world.grid.centres
        self.playback: Playback | None = None
        self._episode: Playback | None = None
        self._violations = Counter[int]()
        self._outcomes = Counter[tuple[int, int, int]]()
        self._cell: int | None = None

    def note(
        self, observation: ObservationMsg, follows: bool, past: Iterable[Iterable[str]] = ()
    ) -> None:
        """An episode that begins here has the `past` behind it."""
        at = observation.at
        tracker = self._tracker
        if observation.step == 0 and at.offered:
            self._episode = Playback("The robot's last run.", "moves")
            self._cell = at.cell
            tracker.restart(past)
        elif not follows:
            self._episode = None
        if self._episode is None:
            return
        was_violated = tracker.verdict == "violated"
        verdict = tracker.read(at.labels, at.terminal)
        if verdict == "violated" and not was_violated:
            self._violations[at.cell] += 1
        x, y = self._centres[at.cell].tolist()
        passing = self._world.passing(at.labels)
        self._episode.add(Frame(observation.step, x, y, tracker.state, verdict, passing))
        if observation.step:
            self.playback = self._episode
        if observation.step and at.offered:
            is_move = observation.action_id and observation.action < self._world.drivable.shape[1]
            if is_move and self._cell is not None:
                self._outcomes[self._cell, observation.action, at.cell] += 1
            self._cell = at.cell

    def contents(self, title: str, words: str) -> Contents:
        contents = Contents(title, words, self._world, self._tracker.automaton)
        contents.violations = self._violations
        contents.playback = self.playback
        rows = [(*move, times) for move, times in self._outcomes.items()]
        contents.outcomes = np.array(rows, np.int64).reshape(-1, 4)
        return contents
