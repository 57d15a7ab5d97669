"""Families like those that the planning learner was tuned on, and two more kinds of patrol."""

from collections.abc import Callable
from functools import partial

import buildings
import worlds
from held_out import PATROL, Family, Random, floor, icy_patrol

from accrl_ros.scenario.loading import Scenario


def seeded(world: Callable[[int], Scenario]) -> Callable[[Random], Scenario]:
    return lambda random: world(int(random.integers(1000, 10**6)))


def warehouse(seed: int) -> Scenario:
    return worlds.written(**buildings.warehouse(16_000, seed))


FAMILIES = {
    "Case I, 10×10": Family(seeded(partial(worlds.case, "case1")), 5_000, {}),
    "Case II, 50×50": Family(seeded(partial(worlds.case, "case2-50")), 5_000, {}),
    "frozen lake": Family(seeded(worlds.frozen_lake), 20_000, {}),
    "twelve rooms": Family(seeded(worlds.rooms), 20_000, {}),
    "long icy patrol": Family(icy_patrol, 20_000, None),
    "rare slips": Family(lambda r: floor(r, 11, 0.1, 0.05, PATROL, intended=0.998), 2_000, None),
    "warehouse": Family(seeded(warehouse), 20_000, None),
}
