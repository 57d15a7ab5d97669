"""What is in doubt about doors: whether one has shut, and whether a blocked way has opened."""

from typing import NamedTuple

import numpy as np

from accrl_ros.model.belief import PLAUSIBLE, Belief, Prior
from accrl_ros.model.experience import STAY, Experience
from accrl_ros.model.hyperparameters import Hyperparameters
from accrl_ros.util.arrays import Bools, Floats, Ints


class BlockedWays(NamedTuple):
    """[way] each: an action, its cell, the edge at which it is aimed, and that edge's target.

    Attributes:
        was_open: moves have taken it, into a door that has shut since.
    """

    action: Ints
    cell: Ints
    edge: Ints
    target: Ints
    was_open: Bools


class UnsureDoors(NamedTuple):
    """[door] each.

    Attributes:
        newly_shut: the chance that it has shut for good, too lately to be sure.
        share_shut: of the time, if it keeps opening and shutting; otherwise 0.
        shuttings: how many that share rests on.
    """

    cell: Ints
    newly_shut: Floats
    share_shut: Floats
    shuttings: Floats

    def drawn(self, random: np.random.Generator) -> Floats:
        """[door], the share of the runs that find it shut, in one world."""
        spells = 2 * self.shuttings
        share = self.share_shut
        shares = random.beta(1 + share * spells, 1 + (1 - share) * spells) * (share > 0)
        return np.where(random.random(len(share)) < self.newly_shut, 1.0, shares)


def unsure_doors(experience: Experience, belief: Belief) -> UnsureDoors:
    figures = np.zeros((3, len(experience.visited)))
    for action, cell in np.argwhere(belief.newly_blocked).tolist():
        target = experience.main_target(cell, action)
        figures[0, target] = max(figures[0, target], belief.newly_blocked[action, cell])
    for cell, door in experience.doors.items():
        figures[1:, cell] = door.share_shut(experience.clock), door.shuttings
    cells = np.flatnonzero(figures[:2].any(axis=0))
    return UnsureDoors(cells, *figures[:, cells])


def aims(experience: Experience, prior: Prior, cells: Ints) -> Ints:
    """[action, index in `cells`], the edge at which it is aimed, or else the edge of staying.

    Without a shared motion that is the edge that it has taken most.
    """
    edges = experience.edges
    slot, edge = edges.of(cells)
    aimed = np.tile(edges.first[cells], (len(edges.counts), 1))
    for action, counts in enumerate(edges.counts):
        if experience.shifts:
            is_aim = edges.shift[edge] == prior.motion[action].argmax()
        else:
            times = counts[edge] * (edges.shift[edge] != STAY)
            most = np.ones(len(cells), np.int64)
            np.maximum.at(most, slot, times)
            is_aim = times == most[slot]
        aimed[action, slot[is_aim]] = edge[is_aim]
    return aimed


def blocked_ways(experience: Experience, prior: Prior, belief: Belief) -> BlockedWays:
    """From the visited cells: those too likely blocked for any plan, and those not offered."""
    edges = experience.edges
    cells = np.flatnonzero(experience.visited & ~experience.terminal)
    aimed = aims(experience, prior, cells)
    is_shut = experience.shut
    shut_doors = [door for door in experience.doors.values() if door.is_shut]
    for door in shut_doors:
        seen = door.latest  # whose action has no aim without a grid, once its moves are set aside
        if edge := experience.edge(seen.cell, seen.target):
            aimed[seen.action, cells == seen.cell] = edge
    ends = edges.target[aimed]
    is_withheld = ~experience.offered[cells].T & ~experience.visited[ends]
    if experience.known.lawful is not None:
        is_withheld &= experience.known.lawful[cells].T
    is_untaken = ~edges.counts[:, aimed].any(axis=0) & (ends != cells)
    is_implausible = np.take_along_axis(belief.trust, aimed, axis=1) < PLAUSIBLE
    is_blocked = (is_implausible & (belief.blocked[aimed] > 1 / 2)) | is_withheld | is_shut[ends]
    action, slot = np.nonzero(is_blocked & is_untaken)
    passed = [
        experience.edge(source, end) or -1
        for door in shut_doors
        for source, _, end, _ in door.latest.set_aside
        if end == door.latest.target
    ]
    aim = aimed[action, slot]
    return BlockedWays(action, cells[slot], aim, ends[action, slot], np.isin(aim, passed))


class LastChecks:
    """How likely a way is to have opened, since its action was last seen to go nowhere.

    A door stays shut for as long again as it has been, at even odds. A wall seldom opens, unless a
    new door has been found: then each check halves that doubt.
    """

    def __init__(self, experience: Experience, hyper: Hyperparameters) -> None:
        self._hyper = hyper
        self._experience = experience
        self._since_news = np.zeros_like(experience.tries)

    def note(self, cell: int, actions: int | Bools) -> None:
        self._since_news[actions, cell] += 1

    def doubt_all(self) -> None:
        self._since_news[:] = 0

    def chances_of_opening(self, action: Ints, cell: Ints, target: Ints) -> Floats:
        """[way] each."""
        now = self._experience.clock
        doors = self._experience.doors
        at = self._experience.stayed_at[action, cell]
        with_news = (1 - self._hyper.decisive) * 0.5 ** self._since_news[action, cell]
        chance = self._hyper.opening_rate * (now - at) + (with_news if doors else 0.0)
        for place, door in doors.items():
            if door.is_shut and (leads_there := target == place).any():
                shut_for = now - door.latest.move
                age = min(now - at[leads_there].max(), shut_for)
                chance[leads_there] = age / (shut_for + self._hyper.prior_steps) / 2
        return np.asarray(np.minimum(chance, 1 / 2))
