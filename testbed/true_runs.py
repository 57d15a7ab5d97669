"""The true chance that a run completes its mission or its lap in time, which `run_bound` bounds."""

import numpy as np
from scipy import sparse

from accrl_ros import Policy
from accrl_ros.ltl.tables import START
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.scenario.loading import Scenario

COMPLETED = 0  # nodes
VIOLATED = 1  # nodes


def lap_chances(scenario: Scenario, policy: Policy, horizon: int, laps: int = 10) -> list[float]:
    """Of each lap, given those before. A mission that is no patrol has just one."""
    shares, onward, lapping = chain_of(scenario, policy)
    chances = []
    while len(chances) < laps:
        ends = np.zeros_like(shares)
        completed = shares[COMPLETED]
        for _ in range(horizon):
            ends = ends + lapping @ shares
            shares = onward @ shares
            completed += shares[COMPLETED]
        chances.append(float(completed + ends.sum()))
        if not ends.any():
            break
        shares = ends / ends.sum()
    return chances


def chain_of(scenario: Scenario, policy: Policy) -> tuple[np.ndarray, ...]:
    """[node], the starts; and [to, from], the moves that complete no lap and those that do."""
    world = scenario.world
    tracker = Tracker(scenario.automaton)
    neighbours, chances, offered = world.dynamics
    nodes = []
    number = {}
    moves = []

    def enter(state: int, memory: int, cell: int) -> tuple[int, bool]:
        tracker.state = state
        tracker.laps = 0
        if (verdict := tracker.read(world.labels[cell])) != "pending":
            return VIOLATED if verdict == "violated" else COMPLETED, False
        node = (tracker.state, cell, *policy.step(memory, cell, world.labels[cell], offered[cell]))
        if node not in number:
            number[node] = 2 + len(nodes)
            nodes.append(node)
        return number[node], tracker.laps > 0

    starts = [enter(START, policy.start, cell)[0] for cell in scenario.starts.tolist()]
    for node in nodes:  # which grows
        state, cell, memory, action = node
        for end, chance in zip(neighbours[cell].tolist(), chances[cell, action], strict=True):
            if chance:
                moves.append((number[node], *enter(state, memory, end), chance))
    source, target, is_lap, chance = np.array(moves).reshape(-1, 4).T
    size = 2 + len(nodes)
    where = (target.astype(int), source.astype(int))
    onward, lapping = (
        sparse.csr_matrix((chance * (is_lap == wanted), where), (size, size)) for wanted in (0, 1)
    )
    return np.bincount(starts, minlength=size) / len(starts), onward, lapping
