"""Buildings with stations, doors and crowds that a seed places, and a fortnight of errands."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.scenario.spec import load_spec
from accrl_ros.world.grid import Grid
from accrl_ros.world.moves import DIRECTIONS, clear_moves, targets
from accrl_ros.world.week import first_monday
from testbed.commands import scenario_file
from testbed.errands import Errand
from testbed.floors import MAPS

STATIONS = 4
_WIDEST_DOOR = 3.5  # metres
_APART = 2.0
_LEAST_DETOUR = 2.0
_CROWD = 2.0  # from its middle to its side
_TRIES = 1500

DOORS = [
    {"hours": ["18:00-07:00"]},
    {"shut": 0.8, "lasts": 1800},
    {"hours": ["Mon-Fri 08:00-17:00"], "shut": 0.9, "otherwise": 0.1, "lasts": 900},
    {"shut": 0.15, "lasts": 1200},
    {"hours": ["00:00-12:00"], "shut": 0.85, "otherwise": 0.05},
]
CROWDS = [
    {"hours": ["07:00-10:00", "16:00-19:00"], "slowdown": 4},
    {"hours": ["Mon-Fri 10:00-16:00"], "slowdown": 3},
]


def corridors(blocks: tuple[int, int], sides: tuple[int, int]) -> dict[str, Any]:
    """Return a world of so many blocks of rooms, of so many cells, with corridors between them."""
    periods = np.add(sides, 3)
    rows, columns = np.indices(np.multiply(blocks, periods) + 3)
    is_wall = (rows % periods[0] >= 3) & (columns % periods[1] >= 3)
    return {"layout": "\n".join(map("".join, np.where(is_wall, "#", "."))), "cell_size": 0.5}


def _public(name: str, cell_size: float) -> dict[str, Any]:
    return {"map": str(MAPS / name), "robot_radius": 0.2, "cell_size": cell_size}


BUILDINGS = {
    "office block": corridors((2, 3), (9, 12)),
    "Nobleo basement": _public("nobleo_basement/basement.yaml", 0.35),
    "TurtleBot4 maze": _public("turtlebot4_maze/maze.yaml", 0.5),
}
DEPOT = _public("nav2_depot/depot.yaml", 0.25)


def busy(folder: Path, world: dict[str, Any], seed: int, doors: int = 5, crowds: int = 2) -> Path:
    """Return a scenario's file. Each door is on a shortest way, and a way leads round all."""
    world = world | {"slip": "none", "seed": seed}
    grid = load_spec(scenario_file(folder, {"mission": "true", "world": world})).world.grid
    random = np.random.default_rng(seed)
    stations = _far_apart(grid, random)
    shut = np.zeros(grid.size, bool)
    world["doors"] = {}
    for _ in range(_TRIES):
        if len(world["doors"]) == doors:
            break
        # Later doors may also lie on the ways round the earlier ones.
        among = shut if random.random() < 0.3 else np.zeros_like(shut)
        first, last = random.choice(stations, 2, replace=False)
        way = _shortest_way(grid, among, first, last)
        cells = _across(grid, int(random.choice(way)))
        if _is_a_door(grid, among, shut, cells, stations, way):
            shut[cells] = True
            number = len(world["doors"])
            world["doors"][f"door{number}"] = {"cells": cells, **DOORS[number % len(DOORS)]}
    world["slow_zones"] = {}
    for number, crowd in enumerate(CROWDS[:crowds]):
        way = _shortest_way(grid, np.zeros_like(shut), *random.choice(stations, 2, replace=False))
        middle = grid.centres[way[len(way) // 2]]
        rect = np.append(middle - _CROWD, middle + _CROWD).tolist()
        world["slow_zones"][f"crowd{number}"] = {"rect": rect, **crowd}
    regions = {f"s{number}": [cell] for number, cell in enumerate(stations)}
    return scenario_file(
        folder, {"mission": "F s1", "world": world, "regions": regions, "start": [stations[0]]}
    )


def depot_with_ten_doors(folder: Path) -> Path:
    """Return a scenario's file. The doors close the aisles between the stations."""
    aisles = [(16.0, 17.7), (19.0, 20.5), (22.0, 23.0), (24.5, 26.3)]
    rects = [[left, y, right, y + 0.4] for y in (2.4, 6.0) for left, right in aisles]
    rects += [[x, 3.8, x + 0.4, 4.8] for x in (15.2, 26.4)]
    doors = {
        f"door{number}": {"rect": rect, "shut": 0.6, "lasts": 1800}
        for number, rect in enumerate(rects)
    }
    places = [(17.0, 7.0), (19.7, 1.2), (23.5, 7.0), (25.3, 1.2)]
    regions = {
        f"s{number}": {"rect": [x - 0.25, y - 0.25, x + 0.25, y + 0.25]}
        for number, (x, y) in enumerate(places)
    }
    world = DEPOT | {"slip": "none", "doors": doors}
    keys = {"mission": "F s1", "world": world, "regions": regions, "start": regions["s0"]}
    return scenario_file(folder, keys)


def fortnight(seed: int, a_day: int = 24, days: int = 14) -> list[Errand]:
    """Each is to another station than the last, at any time of the day or the night."""
    random = np.random.default_rng(seed)
    stamps = first_monday() + np.sort(random.uniform(0, days * 86_400, days * a_day))
    stations = random.integers(1, STATIONS, len(stamps)).cumsum() % STATIONS
    return [Errand(float(stamp), f"s{one}") for stamp, one in zip(stamps, stations, strict=True)]


def _metres_from(grid: Grid, shut: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Return [cell] twice: the metres, and the cell before it on the way."""
    free = grid.free & ~shut
    cells, moves = np.nonzero(clear_moves(grid, free) & free[:, None])
    lengths = np.hypot(*DIRECTIONS[moves].T) * grid.cell_size
    graph = csr_matrix((lengths, (cells, targets(grid)[1][cells, moves])), (grid.size,) * 2)
    return csgraph.dijkstra(graph, indices=cell, return_predecessors=True)


def _shortest_way(grid: Grid, shut: np.ndarray, first: int, last: int) -> list[int]:
    before = _metres_from(grid, shut, first)[1]
    way = [last]
    while way[-1] != first:
        way.append(int(before[way[-1]]))
    return way


def _far_apart(grid: Grid, random: np.random.Generator) -> list[int]:
    """Return cells of the largest floor. Each is the furthest from the others among a few."""
    nothing = np.zeros(grid.size, bool)
    tried = random.choice(np.flatnonzero(grid.free), 10)
    floors = [np.isfinite(_metres_from(grid, nothing, cell)[0]) for cell in tried]
    floor = np.flatnonzero(max(floors, key=np.sum))
    floor = floor[~grid.free[targets(grid)[1][floor]].all(axis=1)]  # A station stands at a wall.
    stations = [int(random.choice(floor))]
    while len(stations) < STATIONS:
        apart = np.min([_metres_from(grid, nothing, cell)[0] for cell in stations], axis=0)
        stations.append(int(max(random.choice(floor, 4), key=lambda cell: apart[cell])))
    return stations


def _across(grid: Grid, cell: int) -> list[int]:
    """Return the shorter of the row and the column of free cells from wall to wall."""
    aims = targets(grid)[1]
    lines = []
    for directions in ((0, 1), (2, 3)):
        line = [cell]
        for direction in directions:
            here = cell
            while grid.free[ahead := aims[here, direction]] and ahead != here:
                line.append(here := int(ahead))
        lines.append(line)
    return min(lines, key=len)


def _is_a_door(
    grid: Grid,
    among: np.ndarray,
    shut: np.ndarray,
    cells: list[int],
    stations: list[int],
    way: list[int],
) -> bool:
    others = grid.centres[[*np.flatnonzero(shut), *stations]]
    is_apart = np.linalg.norm(grid.centres[cells, None] - others, axis=2).min() > _APART
    if not is_apart or len(cells) * grid.cell_size > _WIDEST_DOOR:
        return False
    is_door = np.isin(np.arange(grid.size), cells)
    before, after = (
        _metres_from(grid, one, way[0])[0][way[-1]] for one in (among, among | is_door)
    )
    has_a_way_round = np.isfinite(_metres_from(grid, shut | is_door, way[0])[0][stations]).all()
    return bool(has_a_way_round and after > before + _LEAST_DETOUR)
