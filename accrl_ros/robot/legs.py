"""The ways of a run that go round some passages, and the seconds that they take."""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.durations import durations_between
from accrl_ros.model.building import BuildingModel
from accrl_ros.model.pace import SLOW
from accrl_ros.model.passages import Passage
from accrl_ros.planning.quickest import NO_ACTION, TOLERANCE
from accrl_ros.planning.traveller import NO_PASSAGE, WAITS, Leg, Odds, Start
from accrl_ros.robot.run_planner import RunPlanner
from accrl_ros.util.arrays import Floats, Ints
from accrl_ros.world.moves import RIGHT

SETTING_OFF = -1  # in place of the previous action

_SHUT = 1e6  # This is what a move costs in a passage that is to be gone round.
_TIME_IN_REGRET = 1.5  # A search counts a longer way's time in its regrets too, so delays match it.
_TURNING_BACK = 3.0  # The regret of a safe move is no more than so many times its duration.
_IN_STEP = 0.6  # A run's deviation is about this share of the sum over its stretches.


class _Search(NamedTuple):
    """The actions are [state, cell], and the regrets [state, cell, action]."""

    actions: Ints
    regrets: Floats | None


class Legs:
    """It serves for one run or lap, so its pace is that of one hour.

    Attributes:
        durations: [previous action, action], in seconds at a pace of 1.
        searches_left: it makes no more new searches than these.
    """

    def __init__(self, planner: RunPlanner, building: BuildingModel, durations: Floats) -> None:
        self._planner = planner
        self._grid = building.grid
        self.durations = durations
        self.searches_left = 0
        self._searches: dict[frozenset[int], _Search] = {}
        aims = planner.product.aims
        self._cells = len(aims)
        self._lengths = durations_between(np.arange(len(aims))[:, None], aims, self._grid.columns)
        self._is_a_move = aims != np.arange(len(aims))[:, None]

        self.passages = list(building.passages.known)
        self.cuts = [passage.cut for passage in self.passages]
        self._passage_at = np.full(aims.shape, NO_PASSAGE)
        for number, cut in enumerate(self.cuts):
            self._passage_at[cut.among(planner.first_task)] = number

        # The last is for a step through no passage. A move's metres count from its own cell.
        sights = [(one.sight or 0.0) - self._grid.cell_size for one in self.passages]
        self._sights = np.array([*sights, 0.0]).clip(0)

        self._began_at = building.now
        self._trust = [_trust_in(passage, building) for passage in self.passages]

        self.paces = building.pace.at(building.now)
        delay = (self.paces.mean - self.paces.usual).clip(0)
        trust = building.trust(self.paces.evidence, self.paces.passed_at)
        self._hoped_pace = self.paces.mean - (1 - trust) * delay
        slowness = self._hoped_pace / self.paces.usual
        extra = np.where(slowness > SLOW, _TIME_IN_REGRET * (slowness - 1), 0.0)
        self._delays = np.where(self._is_a_move, extra[:, None] * self._lengths, 0.0)

    @property
    def tolerance(self) -> float:
        """The risk that counts as none, in seconds."""
        return float(TOLERANCE * self.durations[RIGHT, RIGHT])

    def odds(self, number: int, now: float) -> Odds:
        """Return those of a passage. One that it has seen in this run leaves no room for hope."""
        closures = self.passages[number].closures
        shut = closures.chance_shut(now)
        trust = 1.0 if closures.latest.end >= self._began_at else self._trust[number]
        return Odds(shut, trust * shut, closures.stays_shut(now, WAITS))

    def surcharge(self, avoided: frozenset[int]) -> Floats:
        """Return [cell, action], what a search adds for the slow stretches and these passages."""
        return self._delays + np.where(np.isin(self._passage_at, list(avoided)), _SHUT, 0.0)

    def __call__(self, start: Start, avoided: frozenset[int]) -> Leg | None:
        if not avoided:
            nodes, actions = self._follow(self._planner.own, start.node)
            is_closed = self._planner.product.is_closed.reshape(-1, self._lengths.shape[1])
            is_delayed = self._delays[nodes % self._cells, actions].any()
            if len(nodes) and not (is_delayed or is_closed[nodes, actions].any()):
                return self._leg(start, _Search(self._planner.own, None))
        if avoided not in self._searches:
            if self.searches_left <= 0:
                return None
            self.searches_left -= 1
            actions = self._planner.plan(self.surcharge(avoided))
            self._searches[avoided] = _Search(actions, self._planner.regrets)
        return self._leg(start, self._searches[avoided])

    def own(self, start: Start) -> Leg | None:
        """Return the way that the robot would take if it had learned nothing of the building."""
        return self._leg(start, _Search(self._planner.own, None))

    def seconds_unhindered(self, leg: Leg) -> float:
        """Return those that a leg takes at a pace of 1."""
        cells = leg.nodes % self._cells
        return float((np.diff(leg.seconds) / self._paces_of(leg.actions, cells)).sum())

    def _paces_of(self, actions: Ints, cells: Ints, pace: Floats | None = None) -> Floats:
        """A stand or a task takes as long on a slow stretch as anywhere."""
        pace = self.paces.mean if pace is None else pace
        return np.where(self._is_a_move[cells, actions], pace[cells], 1.0)

    def _follow(self, actions: Ints, node: int) -> tuple[Ints, Ints]:
        """Return the nodes and the actions up to the end; none if the way does not arrive."""
        planner = self._planner
        successors = planner.product.ways.successors
        width = successors.shape[2]
        steps: dict[int, int] = {}
        while node not in steps and (action := actions.item(node)) != NO_ACTION:
            steps[node] = action
            waits = planner.waits.item(node)
            node = successors.item(node * width + action)
            if waits or planner.product.is_goal.item(node):
                return np.array(list(steps)), np.array(list(steps.values()))
        return np.zeros(0, int), np.zeros(0, int)

    def _leg(self, start: Start, search: _Search) -> Leg | None:
        nodes, actions = self._follow(search.actions, start.node)
        if not len(nodes):
            return None
        states, cells = np.divmod(nodes, self._cells)
        previous = np.append(start.previous, actions[:-1])
        seconds = self.durations[previous, actions]
        lengths = self._lengths[cells, actions]
        risk = np.zeros(len(nodes))
        if search.regrets is not None:
            regrets = search.regrets[states, cells, actions]
            risk = (regrets - _TURNING_BACK * lengths).clip(0) * self.durations[RIGHT, RIGHT]
        metres = _summed(lengths * self._grid.cell_size)[:-1]
        passages = self._passage_at[cells, actions]
        return Leg(
            nodes,
            actions,
            previous,
            passages,
            np.searchsorted(metres, metres - self._sights[passages]),
            _summed(seconds * self._paces_of(actions, cells)),
            _summed(seconds * self.paces.spread[cells] * _IN_STEP),
            _summed(seconds * self._paces_of(actions, cells, self._hoped_pace) + risk),
            _summed(risk),
        )


def _trust_in(passage: Passage, building: BuildingModel) -> float:
    closures = passage.closures
    evidence = np.array(closures.evidence_at(building.now))
    return float(building.trust(evidence, np.array(closures.latest.end)))


def _summed(by_step: Floats) -> Floats:
    return np.append(0.0, by_step.cumsum())
