"""The places that a robot has entered, on their way to the monitor and to the agent."""

from collections import deque
from collections.abc import Callable

from accrl_ros.robot.run_monitor import RunMonitor
from accrl_ros.training.loop import Event
from accrl_ros.world.locator import Entry
from accrl_ros.world.shapes import Regions
from accrl_ros.world.world import World

Tell = Callable[[Event, int, Regions], None]


class Crossings:
    """The monitor reads a place as soon as it counts.

    The agent hears of it only later, once it is known whether the move crosses it or ends there.

    Attributes:
        queue: the places that were entered, and do not yet count toward a move.
        beside: one that a diagonal move passes. It counts only if the move does not arrive.
        cell, regions: of the latest place that counts.
        is_untold: the agent has not yet heard of that place.
    """

    def __init__(
        self,
        world: World,
        monitor: RunMonitor,
        tell: Tell,
        on_violation: Callable[[int, Regions], None],
    ) -> None:
        self._world = world
        self._monitor = monitor
        self._tell = tell
        self._on_violation = on_violation
        self.queue: deque[Entry] = deque()
        self.beside: Entry | None = None
        self.cell = 0
        self.regions = Regions()
        self.is_untold = False

    def read(self, entry: Entry) -> tuple[int, Regions]:
        """Off the map it has the last cell. Regions that no mission knows of are the cell's."""
        cell = self.cell if entry.cell is None else entry.cell
        is_known = entry.regions in self._world.label_sets
        return cell, entry.regions if is_known else self._world.labels[cell]

    def begin_in(self, entry: Entry) -> None:
        self.cell, self.regions = self.read(entry)

    def count(self, entry: Entry) -> bool:
        """Count a place toward the move. Return whether that violates the mission."""
        beside = self.beside
        self.beside = None
        has_violated = False
        if beside is not None and (beside.cell, beside.regions) != (entry.cell, entry.regions):
            has_violated = self.count(beside)
        if self.is_untold:
            self._tell(Event.CROSSED, self.cell, self.regions)
        self.cell, self.regions = self.read(entry)
        self.is_untold = True
        return self._judge(self.cell, self.regions) or has_violated

    def count_all(self) -> bool:
        violations = []
        while self.queue:
            violations.append(self.count(self.queue.popleft()))
        return any(violations)

    def end_step(self, latest: Entry, done: frozenset[str]) -> None:
        """A step that has entered no place ends in the one where it began."""
        if not self.is_untold:
            self.count(self.beside or latest._replace(cell=self.cell, regions=self.regions))
        self.is_untold = False
        if self._monitor.end_step(self.regions, done):
            self._on_violation(self.cell, self.regions)

    def end_episode(self) -> None:
        """The monitor still reads the places of which the agent will never hear."""
        while self.queue:
            self._judge(*self.read(self.queue.popleft()))
        self.beside = None
        self.is_untold = False

    def _judge(self, cell: int, regions: Regions) -> bool:
        violates = self._monitor.enter(regions)
        if violates:
            self._on_violation(cell, regions)
        return violates
