"""Following all the runs of a Markov chain forward from their starts."""

from typing import NamedTuple

import numpy as np

from accrl_ros.mdp.elimination import Chain
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.compiled import helper, index, subroutine

NEGLIGIBLE = 1e-4
"""A share of the runs that is not worth following."""

_MOST_PASSES = 400


class Clock(NamedTuple):
    """How long the steps of a chain take.

    Attributes:
        action: [node].
        seconds: [previous action, action].
        waiting: [node], the further seconds that a run spends there.
    """

    action: Ints
    seconds: Floats
    waiting: Floats


NO_CLOCK = Clock(np.zeros(0, np.int32), np.zeros((0, 0)), np.zeros(0))


class Runs(NamedTuple):
    """The shares of all runs, by node. Its last entry is for those that completed the mission.

    Attributes:
        share: those under way. Too small a share waits in its node until it has grown.
        timed: the same, each times its seconds by the end of its next step.
        lap_ends, lap_timed: the same for those that have completed a lap there, and stopped.
    """

    share: Floats
    timed: Floats
    lap_ends: Floats
    lap_timed: Floats

    @classmethod
    def starting_in(cls, starts: Floats) -> "Runs":
        return cls(np.append(starts, 0.0), *np.zeros((3, len(starts) + 1)))


class Laps(NamedTuple):
    """[node] each. A lap is completed by a step from no `accepting` node to one that `ends` it."""

    accepting: Bools
    ends: Bools


def propagate(
    chain: Chain, laps: Laps, clock: Clock, runs: Runs, horizon: int, effort: float
) -> bool:
    """Move the runs on, step by step. A row's income is its chance of completing the mission.

    It gives up once it has read so many entries as the `effort`. Returns whether it has come to the
    horizon.
    """
    nodes = len(chain.income)
    least = NEGLIGIBLE / max(nodes, 1)
    queues = np.empty((2, nodes), np.uint32)
    busy = np.flatnonzero(runs.share[:nodes] >= least)
    queues[0, : len(busy)] = busy
    scratch = np.empty((2, nodes))
    moves = _move(chain, laps, clock, runs, least, horizon, effort, len(busy), queues, scratch)
    return moves == horizon


def expected_arrivals(chain: Chain, starts: Floats, order: Ints) -> Floats:
    """Return [node], how often runs come to it. It is quick if most of them follow the `order`."""
    arrivals = np.zeros(len(starts))
    waiting = starts.copy()
    for _ in range(_MOST_PASSES):
        if _pass_on(chain, order, waiting, arrivals) < NEGLIGIBLE:
            break
    return arrivals


@subroutine
def _move(
    chain: Chain,
    laps: Laps,
    clock: Clock,
    runs: Runs,
    least: float,
    horizon: int,
    effort: float,
    count: int,
    queues: Ints,
    scratch: Floats,
) -> int:
    """The first queue begins with `count` nodes that have a share. Returns the moves made."""
    busy = queues[0]
    moving = queues[1]
    is_timed = len(clock.action) > 0
    moves = 0
    while count and moves < horizon and effort > 0:
        movers = count
        count = 0
        moves += 1
        for slot in range(movers):
            node = busy[slot]
            moving[slot] = node
            scratch[0, slot] = runs.share[node]
            runs.share[node] = 0.0
            if is_timed:
                scratch[1, slot] = runs.timed[node]
                runs.timed[node] = 0.0
        for slot in range(movers):
            node = moving[slot]
            share = scratch[0, slot]
            staying = 1 - chain.leaving[node]
            runs.share[-1] += share * chain.income[node]
            for entry in range(index(chain.starts[node]), index(chain.starts[node + 1])):
                successor = chain.columns[entry]
                chance = chain.chances[entry]
                staying -= chance
                if laps.ends[successor] and not laps.accepting[node]:
                    runs.lap_ends[successor] += share * chance
                else:
                    count = _arrive(runs, busy, least, count, successor, share * chance)
            staying = max(staying, 0.0)
            count = _arrive(runs, busy, least, count, node, share * staying)
            if is_timed:
                _add_times(chain, laps, clock, runs, node, share, scratch[1, slot], staying)
            effort -= 1 + chain.starts[node + 1] - chain.starts[node]
    return moves


@helper
def _arrive(runs: Runs, busy: Ints, least: float, count: int, node: int, share: float) -> int:
    """Add to a node's share, and return the new count of busy nodes."""
    before = runs.share[node]
    runs.share[node] = before + share
    if before < least <= before + share:
        busy[count] = node
        return count + 1
    return count


@helper
def _add_times(
    chain: Chain,
    laps: Laps,
    clock: Clock,
    runs: Runs,
    node: int,
    share: float,
    timed: float,
    staying: float,
) -> None:
    seconds = clock.seconds[clock.action[node]]
    timed += share * clock.waiting[node]
    runs.timed[-1] += timed * chain.income[node]
    runs.timed[node] += staying * (timed + share * seconds[clock.action[node]])
    for entry in range(chain.starts[node], chain.starts[node + 1]):
        successor = chain.columns[entry]
        chance = chain.chances[entry]
        if laps.ends[successor] and not laps.accepting[node]:
            runs.lap_timed[successor] += chance * timed
        else:
            runs.timed[successor] += chance * (timed + share * seconds[clock.action[successor]])


@subroutine
def _pass_on(chain: Chain, order: Ints, waiting: Floats, arrivals: Floats) -> float:
    """Move the runs that are `waiting` in each node on to other nodes. Returns their sum."""
    moved = 0.0
    for node in order:
        share = waiting[node]
        if share < 1e-9:
            continue
        waiting[node] = 0.0
        arrivals[node] += share
        moved += share
        entries = range(index(chain.starts[node]), index(chain.starts[node + 1]))
        onward = chain.leaving[node]
        for entry in entries:
            onward += chain.chances[entry]
        for entry in entries:
            waiting[chain.columns[entry]] += share * chain.chances[entry] / onward
    return moved
