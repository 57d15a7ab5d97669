"""The places that are sometimes shut, and all that the laser has shown of each."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from accrl_ros.model.clear_floor import ClearFloor
from accrl_ros.model.closures import Closures, Spell
from accrl_ros.model.cuts import ACTIONS, Cut, Cuts
from accrl_ros.model.view import View
from accrl_ros.util.arrays import Bools, Ints
from accrl_ros.world.grid import Grid
from accrl_ros.world.pose import Point

# Seconds.
_SHORTEST_OPENING = 1.0  # What lasts less is noise.
_LONGEST_SPELL = 600.0  # A longer one is split, so that it tells of each hour.
_GLANCE_AWAY = 2.5  # that does not end a spell
_REFIT = 2.0

_IN_VIEW = 2 / 3  # of a passage's middle
_NOISE = 0.2  # of a passage's moves, by which two views of it may differ
_NEW_SIGHT = 0.25  # the weight of the latest
_MOST_SPELLS = 2000
_MOST_PASSAGES = 100


class Passage:
    """It is shut while its `cut`, or one that overlaps it, is blocked.

    Attributes:
        spells: in the order in which they were seen. It is *known* once it has one.
        sight: the metres from which the robot usually learns that it is shut.
    """

    def __init__(self, cut: Cut, spells: list[Spell], sight: float | None = None) -> None:
        self.cut = cut
        self.sight = sight
        self.spells = spells
        self._under_way: Spell | None = None
        self._closures: Closures | None = None

    @property
    def closures(self) -> Closures:
        latest = self.spells[-1]
        fitted = self._closures
        is_the_same = fitted is not None and fitted.latest.begin == latest.begin
        if fitted is None or not is_the_same or latest.end > fitted.latest.end + _REFIT:
            self._closures = Closures(self.spells)
        assert self._closures is not None
        return self._closures

    @property
    def last_shut(self) -> float:
        return max((spell.end for spell in self.spells if spell.is_shut), default=-np.inf)

    def place(self, grid: Grid) -> Point:
        x, y = grid.centres[self.cut.middle].mean(axis=0).round(1).tolist()
        return x, y

    def name_in(self, grid: Grid, labels: Sequence[Collection[str]]) -> str:
        """`labels` are by the cell. A region that holds it gives it its name."""
        x, y = self.place(grid)
        regions = sorted({name for cell in self.cut.middle.tolist() for name in labels[cell]})
        within = f" in {' and '.join(regions)}" if regions else ""
        return f"the passage{within} at ({x:g}, {y:g})"

    def is_watched(self, stamp: float) -> bool:
        return self._under_way is not None and 0 <= stamp - self._under_way.end <= _GLANCE_AWAY

    def is_seen_shut(self, stamp: float) -> bool:
        return self._under_way is not None and self._under_way.is_shut and self.is_watched(stamp)

    def note_sight(self, metres: float) -> None:
        so_far = metres if self.sight is None else self.sight
        self.sight = so_far + _NEW_SIGHT * (metres - so_far)

    def note(self, stamp: float, is_shut: bool) -> None:
        spell = self._under_way
        goes_on = spell is not None and spell.is_shut == is_shut and self.is_watched(stamp)
        if spell is None or not goes_on or stamp - spell.begin > _LONGEST_SPELL:
            spell = Spell(stamp, stamp, is_shut)
        elif self.spells and self.spells[-1] is spell:
            self.spells.pop()
        self._under_way = spell._replace(end=stamp)
        # A cut has outlasted a passer-by already, and the robot may turn away from it at once.
        if is_shut or stamp - spell.begin >= _SHORTEST_OPENING:
            self.spells.append(self._under_way)
            del self.spells[:-_MOST_SPELLS]


class Passages:
    """Give it each `View`.

    Attributes:
        known: those that have been found shut.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.cuts = Cuts(grid)
        self.known: list[Passage] = []
        self.clear_floor = ClearFloor(grid.size)
        self._candidates: list[Passage] = []
        self._cell = -1

    def see(self, view: View) -> None:
        cuts = self.cuts.among(view.blocked)
        blocked = self.cuts.ends_of(view.blocked)
        unsure = self.cuts.ends_of(view.unsure)
        if cuts or view.cell != self._cell:
            self.clear_floor.note(view.stamp, view.seen, np.append(blocked, unsure))
        self._cell = view.cell

        for cut in cuts:
            if not any(_overlap(one.cut, cut) for one in self.known + self._candidates):
                self._candidates.append(Passage(cut, []))
        in_sight = {*view.seen.tolist(), *self.cuts.around(np.array([view.cell])).tolist()}
        for passage in self.known + self._candidates:
            if not in_sight.isdisjoint(passage.cut.cells.tolist()):
                self._watch(passage, view, cuts, blocked, unsure)
        self._take_up_candidates(view.stamp)

    def add(self, cut: Cut, spells: list[Spell], sight: float | None) -> None:
        """Take in a passage from a file. Spells that another robot has had too count once."""
        known = next((one for one in self.known if _overlap(one.cut, cut)), None)
        if known is None:
            self.known.append(Passage(cut, spells, sight))
            return
        merged: list[Spell] = []
        for spell in sorted(known.spells + spells):
            if merged and spell.begin <= merged[-1].end and spell.is_shut == merged[-1].is_shut:
                merged[-1] = merged[-1]._replace(end=max(merged[-1].end, spell.end))
            else:
                merged.append(spell)
        known.spells = merged[-_MOST_SPELLS:]

    def is_shut_at(self, cell: int) -> bool:
        """Say whether a robot in this cell stands before a passage that was last seen shut."""
        shut = (one for one in self.known if one.spells[-1].is_shut)
        return any(self._is_at(one, cell) for one in shut)

    def other_obstacles(self, blocked: Bools, now: float) -> Bools:
        """Return the [cell, move] that are `blocked` by anything but a known passage.

        A robot remembers an obstacle until it sees it gone. At a passage that is out of
        sight, the model's belief takes the place of that memory.
        """
        others = blocked.copy()
        for passage in self.known:
            if not passage.is_watched(now):
                others[self.cuts.around(passage.cut.cells)] = False
            elif passage.is_seen_shut(now):
                others[passage.cut.among(others.shape[1])] = False
        return others

    def _is_at(self, passage: Passage, cell: int) -> bool:
        return cell in self.cuts.around(passage.cut.cells)

    def _watch(
        self, passage: Passage, view: View, cuts: list[Cut], blocked: Ints, unsure: Ints
    ) -> None:
        """`blocked` and `unsure` are cells. What is blocked in part may be cut out of sight."""
        own = passage.cut
        is_at_it = self._is_at(passage, view.cell)
        if not is_at_it and np.isin(own.middle, view.seen).mean() < _IN_VIEW:
            return
        cut = next((one for one in cuts if _overlap(one, own)), None)
        if cut is not None:
            if not passage.is_seen_shut(view.stamp):
                passage.note_sight(
                    math.dist(self._grid.centres[view.cell], passage.place(self._grid))
                )
            passage.note(view.stamp, is_shut=True)
            passage.cut = self._revised(own, cut, view)
            return
        in_doubt = unsure if is_at_it else np.append(unsure, blocked)
        if not np.isin(own.middle, in_doubt).any():
            passage.note(view.stamp, is_shut=False)

    def _revised(self, own: Cut, seen: Cut, view: View) -> Cut:
        """A view may show only a part of a wide door, or someone who stands beside it."""
        in_view = np.isin(own.moves // ACTIONS, view.seen)
        in_view &= np.isin(self.cuts.aims_of(own.moves), view.seen)
        moves = np.union1d(own.moves[~in_view], seen.moves)
        is_another = len(np.setxor1d(moves, own.moves)) > _NOISE * len(own.moves)
        return self.cuts.cut_of(moves) if is_another else own

    def _take_up_candidates(self, stamp: float) -> None:
        for candidate in self._candidates:
            if candidate.spells and candidate.spells[-1].is_shut:
                shares = self.clear_floor.shares_clear(candidate.cut.middle)
                before = [Spell(then, then, False) for then, share in shares if share >= _IN_VIEW]
                candidate.spells[:0] = before
                self.known.append(candidate)
        self._candidates = [
            one for one in self._candidates if not one.spells and one.is_watched(stamp)
        ]
        if len(self.known) > _MOST_PASSAGES:
            self.known.remove(min(self.known, key=lambda one: one.last_shut))


def _overlap(one: Cut, other: Cut) -> bool:
    return bool(np.isin(one.middle, other.cells).any())
