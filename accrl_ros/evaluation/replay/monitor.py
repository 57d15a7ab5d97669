"""Judging recorded runs: the verdict, the regions entered, and what broke the mission."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from accrl_ros.evaluation.playback import Frame, Playback
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.wording import Report
from accrl_ros.world.pose import Point
from accrl_ros.world.shapes import Regions


class RecordingMonitor:
    """Keeps the details of the latest run, and of the others only their verdicts and violations.

    Attributes:
        inside: the regions that the robot is in.
        violation: of the latest run, as the report has it.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        automaton = scenario.automaton
        self.tracker = Tracker(automaton)
        parts = automaton.formula.parts
        self._parts = {
            part: Tracker(Automaton(part, automaton.letters)) for part in parts if len(parts) > 1
        }
        self.violations = Counter[int]()
        self.playback: Playback | None = None
        self._verdicts = Counter[str]()

    def begin(self, caption: str) -> None:
        if self.playback:
            self._verdicts[self.tracker.verdict] += 1
        for tracker in (self.tracker, *self._parts.values()):
            tracker.restart()
        self.playback = Playback(caption, "s")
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

    def report(self) -> Report:
        return {
            "verdict": self.tracker.verdict,
            "visits": [entry["region"] for entry in self._entries],
            "entries": self._entries,
            "events": self._events,
            "violation": self.violation,
            "laps": self.tracker.laps,
            "verdicts": dict(self._verdicts + Counter([self.tracker.verdict])),
        }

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


def _moment(time: float, point: Point) -> dict[str, float]:
    return {"time": round(time, 3), "x": round(point[0], 3), "y": round(point[1], 3)}
