"""Choices at one passage, against expected times that are worked out by hand."""

import math

import numpy as np
import pytest

from accrl_ros.planning.traveller import NO_PASSAGE, WAITS, Leg, Odds, Start, Traveller

FORK = Start(0, 0)
DOOR = 1  # its node, 10 s from the fork and 10 s from the goal


def leg(nodes, passages, seconds, risk=0.0):
    steps = np.arange(len(nodes))
    seconds = np.append(0.0, np.cumsum(seconds))
    risks = np.append(0.0, np.full(len(nodes), risk))
    nodes, passages = np.array(nodes), np.array(passages)
    return Leg(nodes, steps, steps, passages, steps, seconds, 0 * seconds, seconds + risks, risks)


def choice(shut, way_round, time_left=math.inf, risk=0.0):
    """The way round takes so many seconds from the fork. A door that is shut stays so."""

    def legs(start, avoided):
        if not avoided:
            return leg([FORK.node, DOOR], [NO_PASSAGE, 0], [10, 10])
        back = 10 if start.node == DOOR else 0
        return leg([start.node], [NO_PASSAGE], [back + way_round], risk)

    odds = Odds(shut, shut, np.ones(len(WAITS)))
    return Traveller(legs, lambda _: odds, tolerance=0.01).best(FORK, time_left)


@pytest.mark.parametrize("shut", [0.1, 0.4, 0.6, 0.85])
def test_it_looks_while_that_is_quicker_on_average_than_going_round(shut):
    looking = (1 - shut) * 20 + shut * (10 + 10 + 40)
    outlook = choice(shut, way_round=40)
    assert outlook.arrival.mean == pytest.approx(min(looking, 40))
    assert bool(outlook.avoided) == (looking > 40)


def test_a_deadline_makes_it_take_the_sure_way_or_gamble():
    assert not choice(0.3, way_round=40).avoided
    assert choice(0.3, way_round=40, time_left=45).avoided
    assert choice(0.8, way_round=40).avoided
    gamble = choice(0.8, way_round=40, time_left=30)
    assert not gamble.avoided
    assert gamble.arrival.chance_within(30) == pytest.approx(0.2)


def test_a_deadline_buys_no_risk():
    """The way round would be in time for sure, but it passes a hazard."""
    calm = choice(0.3, way_round=40, risk=5.0)
    hurried = choice(0.3, way_round=40, time_left=45, risk=5.0)
    assert not hurried.avoided
    assert hurried.risk <= calm.risk
