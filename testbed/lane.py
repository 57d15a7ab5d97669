"""A lane that must be crossed twice, and is closed at random one move after a warning.

It is a plain Gymnasium environment, which shares no code with accrl's simulator.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from scipy import sparse

from accrl_ros import Policy

MISSION = "F(shelf & F dock) & G(forklift -> !lane)"
ROWS = 4
COLUMNS = 7
REGIONS = {0: "dock", ROWS * COLUMNS - 1: "shelf"} | {
    3 + row * COLUMNS: "lane" for row in range(ROWS)
}
SHIFTS = [(0, -1), (0, 1), (-1, 0), (1, 0), (0, 0)]

State = tuple[int, frozenset[str]]
"""A cell, and the signals."""


class Lane(gymnasium.Env[int, int]):
    """A move slips to each side with half the chance `slip`. Any `others` are signals of no use."""

    def __init__(self, slip: float = 0.1, horn: float = 0.2, leaves: float = 0.3, others: int = 0):
        self.observation_space = gymnasium.spaces.Discrete(ROWS * COLUMNS)
        self.action_space = gymnasium.spaces.Discrete(len(SHIFTS))
        self._slip = slip
        self._horn = horn
        self._leaves = leaves
        self.signals = ["horn", "forklift", *(f"other{number}" for number in range(others))]

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[int, dict]:
        super().reset(seed=seed)
        self._state: State = (0, frozenset())
        return 0, {"labels": labels_of(self._state)}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict]:
        states, chances = zip(*self.successors(self._state, action).items(), strict=True)
        self._state = states[self.np_random.choice(len(states), p=chances)]
        return self._state[0], 0.0, False, False, {"labels": labels_of(self._state)}

    def successors(self, state: State, action: int) -> dict[State, float]:
        found: dict[State, float] = {}
        for (cell, moved), (on, changed) in itertools.product(
            self._moves(state[0], action), self._changes(state[1])
        ):
            if moved * changed:
                found[cell, on] = found.get((cell, on), 0.0) + moved * changed
        return found

    def satisfaction(self, policy: Policy | None) -> float:
        """The chance of the mission within 2,000 moves; with None, of the best policy.

        A node is a state, the stops made, and the policy's memory.
        """
        nodes = []
        number = {}
        rows = []

        def node_of(state: State, stops: int, memory: int) -> int:
            labels = labels_of(state)
            stops += stops < 2 and ("shelf", "dock")[stops] in labels
            memory, action = policy.step(memory, state[0], labels) if policy else (0, None)
            node = (state, stops, memory, action)
            if node not in number:
                number[node] = len(nodes)
                nodes.append(node)
            return number[node]

        node_of((0, frozenset()), 0, Policy.start)
        for source, (state, stops, memory, chosen) in enumerate(nodes):  # which grows
            for action in range(len(SHIFTS)) if chosen is None else [chosen]:
                for end, chance in self.successors(state, action).items():
                    if not {"lane", "forklift"} <= labels_of(end):
                        rows.append(
                            (source * len(SHIFTS) + action, node_of(end, stops, memory), chance)
                        )
        choice, target, chance = np.array(rows).T
        moves = sparse.csr_matrix(
            (chance, (choice, target)), (len(nodes) * len(SHIFTS), len(nodes))
        )
        value = np.array([node[1] == 2 for node in nodes], float)
        for _ in range(2000):
            value = (moves @ value).reshape(len(nodes), -1).max(axis=1)
        return float(value[0])

    def _moves(self, cell: int, action: int) -> Iterator[tuple[int, float]]:
        down, right = SHIFTS[action]
        row, column = divmod(cell, COLUMNS)
        ways = [
            (down, right, 1 - self._slip),
            (right, down, self._slip / 2),
            (-right, -down, self._slip / 2),
        ]
        for rows, columns, chance in ways:
            is_inside = 0 <= row + rows < ROWS and 0 <= column + columns < COLUMNS
            yield cell + is_inside * (rows * COLUMNS + columns), chance

    def _changes(self, on: frozenset[str]) -> Iterator[tuple[frozenset[str], float]]:
        chances = dict.fromkeys(self.signals, 0.3)
        chances["horn"] = 0.0 if {"horn", "forklift"} & on else self._horn
        chances["forklift"] = 1 - self._leaves if "forklift" in on else float("horn" in on)
        for values in itertools.product((False, True), repeat=len(chances)):
            parts = (
                one if value else 1 - one
                for one, value in zip(chances.values(), values, strict=True)
            )
            yield frozenset(itertools.compress(chances, values)), math.prod(parts)


def labels_of(state: State) -> set[str]:
    return {*state[1], *filter(None, [REGIONS.get(state[0])])}
