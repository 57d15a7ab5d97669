"""Judging recorded runs: the verdict, the regions entered, and what broke the mission."""

import functools
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

from accrl_ros.evaluation.playback import Frame, Playback
from accrl_ros.evaluation.replay.goals import RecordedGoal
from accrl_ros.evaluation.replay.wrong_way import WrongWay
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError
from accrl_ros.util.wording import Report
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions

_CACHED = 64  # missions


class Shown(NamedTuple):
    """The run that a replay tells in full."""

    report: Report
    scenario: Scenario
    playback: Playback


class RecordingMonitor:
    """Keeps the details of one run, and of the others only a summary.

    That run is the `chosen` one, counted from 1, or else the latest.

    Attributes:
        scenario: with the mission of the run under way.
        inside: the regions that the robot is in.
        violation: of the run under way, as the report has it.
    """

    def __init__(self, scenario: Scenario, chosen: int | None = None) -> None:
        self.scenario = scenario
        self.violations = Counter[int]()
        self.playback: Playback | None = None
        self._chosen = chosen
        self._steps = 0
        self._kept: Shown | None = None
        self._runs: list[Report] = []
        self._trackers_for = functools.lru_cache(_CACHED)(_trackers_for)
        self.tracker, self._parts = self._trackers_for(scenario)

    def begin(self, caption: str, goal: RecordedGoal) -> None:
        # A robot begins episodes that are turned down, while its agent has no run for it.
        if self._steps != 1 or self.tracker.verdict != "pending":
            self._end_run()
        self._steps = 0
        self.scenario = goal.scenario
        self.tracker, self._parts = self._trackers_for(goal.scenario)
        for tracker in (self.tracker, *self._parts.values()):
            tracker.restart(goal.past)
        self.playback = Playback(caption, "s")
        self._is_resumed = bool(goal.past)
        self._times: list[float] = []  # the first and the latest
        self._wrong_way = WrongWay(self.scenario.world)
        self._driven_against: list[Report] = []
        self.inside = frozenset[str]()
        self._entries: list[dict[str, Any]] = []
        self._passing: tuple[str, ...] = ()
        self._events: list[dict[str, Any]] = []
        self.violation: dict[str, Any] | None = None

    def enter(
        self,
        cell: int | None,
        regions: Regions,
        time: float,
        point: Point,
        passing: Collection[str] = (),
        terminal: bool = False,
        gap: float = 0.0,
    ) -> None:
        """A step, in which the `passing` signals are on and any such task has succeeded.

        The `cell` is None off the map. `gap` is for a place that no pose lay in: the metres between
        the two around it.
        """
        world = self.scenario.world
        self._steps += 1
        if regions != self.inside:
            entered = (name for name in world.regions if name in regions - self.inside)
            self._entries += [{"region": name, **_moment(time, point)} for name in entered]
            self.inside = regions
        self._note_events(world.passing(passing), time, point)
        if self.violation:
            return
        labels = regions.union(self._passing)
        for tracker in self._parts.values():
            tracker.read(labels, terminal)
        if self.tracker.read(labels, terminal) == "violated":
            broken = [part for part, one in self._parts.items() if one.verdict == "violated"]
            broken = broken or [self.scenario.automaton.formula]
            self.violation = {
                **_moment(time, point),
                "cell": cell,
                "regions": sorted(regions),
                "signals": [name for name in world.signal_names if name in labels],
                "part": " & ".join(part.text for part in broken),
                "words": "; ".join(part.words for part in broken),
                "between_poses": round(gap, 3) or None,
                "doubt": None,
            }
            self.violations.update([] if cell is None else [cell])

    def trace(self, time: float, point: Point) -> None:
        assert self.playback is not None
        tracker = self.tracker
        self.playback.add(Frame(time, *point, tracker.state, tracker.verdict, self._passing))
        self._times = [*(self._times[:1] or [time]), time]
        for name in self._wrong_way.follow(point, self.inside):
            self._driven_against.append({"region": name, **_moment(time, point)})

    def conclude(self) -> Shown:
        """Call this once, at the end."""
        self._end_run()
        if self._kept is None:
            raise InputError(f"there is no run {self._chosen}; the last is {len(self._runs)}")
        verdicts = dict(Counter(run["verdict"] for run in self._runs))
        self._kept.report.update(verdicts=verdicts, runs=self._runs)
        return self._kept

    def _end_run(self) -> None:
        if self.playback is None:
            return
        first, last = self._times or (0.0, 0.0)
        summary = {
            "run": len(self._runs) + 1,
            "mission": self.scenario.automaton.formula.text,
            "resumed": self._is_resumed,
            "verdict": self.tracker.verdict,
            "laps": self.tracker.laps,
            "violation": self.violation,
            "wrong_way": self._driven_against,
        }
        self._runs.append(summary | {"begin": round(first, 3), "end": round(last, 3)})
        if self._chosen in (None, len(self._runs)):
            visits = [entry["region"] for entry in self._entries]
            details = {"visits": visits, "entries": self._entries, "events": self._events}
            self._kept = Shown(summary | details, self.scenario, self.playback)

    def _note_events(self, passing: tuple[str, ...], time: float, point: Point) -> None:
        world = self.scenario.world
        before = self._passing
        self._passing = passing
        events = {name: "on" for name in passing if name not in before}
        events |= {name: "off" for name in world.signal_names if name in {*before} - {*passing}}
        events |= {name: "done" for name in world.task_names if name in passing}
        self._events += [
            {"name": name, "event": event, **_moment(time, point)} for name, event in events.items()
        ]


def _trackers_for(scenario: Scenario) -> tuple[Tracker, dict[Formula, Tracker]]:
    """Return one for its mission, and one for each part of that."""
    automaton = scenario.automaton
    parts = automaton.formula.parts
    of_the_parts = {
        part: Tracker(Automaton(part, automaton.letters)) for part in parts if len(parts) > 1
    }
    return Tracker(automaton), of_the_parts


def _moment(time: float, point: Point) -> dict[str, float]:
    return {"time": round(time, 3), "x": round(point[0], 3), "y": round(point[1], 3)}
