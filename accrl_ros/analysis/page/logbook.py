"""What a robot's own observations leave for the report."""

from collections import Counter

import numpy as np

from accrl_ros.analysis.page.story import Frame, Playback, Story
from accrl_ros.mission.tables import Tables
from accrl_ros.mission.tracker import Tracker
from accrl_ros.protocol import Observed
from accrl_ros.world.world import World


class Logbook:
    """`playback` is the latest episode in which the robot moved."""

    def __init__(self, world: World, mission: Tables) -> None:
        self._world, self._tracker = world, Tracker(mission)
        self._centres = world.grid.centres
        self.playback: Playback | None = None
        self._episode: Playback | None = None
        self._violations = np.zeros(world.grid.size, np.int64)
        self._outcomes = Counter[tuple[int, int, int]]()
        self._cell: int | None = None

    def note(self, observation: Observed, follows: bool) -> None:
        place, tracker = observation.place, self._tracker
        if observation.step == 0 and place.offered:
            self._episode, self._cell = Playback("The robot's last run.", "moves"), place.cell
            tracker.restart()
        elif not follows:
            self._episode = None
        if self._episode is None:
            return
        was_violated = tracker.verdict == "violated"
        verdict = tracker.read(self._world.labels[place.cell], place.terminal)
        self._violations[place.cell] += verdict == "violated" and not was_violated
        x, y = self._centres[place.cell].tolist()
        self._episode.add(Frame(observation.step, x, y, tracker.state, verdict))
        if observation.step:
            self.playback = self._episode
        if observation.step and place.offered:
            is_move = observation.action_id and observation.action < self._world.drivable.shape[1]
            if is_move and self._cell is not None:
                self._outcomes[self._cell, observation.action, place.cell] += 1
            self._cell = place.cell

    def story(self, title: str, words: str) -> Story:
        story = Story(title, words, self._world, self._tracker.automaton)
        story.violations, story.playback = self._violations, self.playback
        rows = [(*move, times) for move, times in self._outcomes.items()]
        story.outcomes = np.array(rows, np.int64).reshape(-1, 4)
        return story
