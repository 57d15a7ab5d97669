"""What a policy records of the scenario that it was made for, and how another differs from that."""

import hashlib
from collections.abc import Iterator

import numpy as np
from shapely.geometry.base import BaseGeometry

from accrl_ros.agents.made_for import MadeFor, MapRecord, RegionRecord
from accrl_ros.ltl.source import Hoa, MissionSource
from accrl_ros.ltl.syntax_tree import conjuncts_of
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import Grid
from accrl_ros.world.world import World

_SAME = 1e-4  # metres, or square metres


def record_of(world: World, mission: MissionSource, rules: str) -> MadeFor:
    regions = {
        name: _region_record(world.shapes.by_name.get(name), name in world.hard)
        for name in world.regions
    }
    text = f"({mission}) & ({rules})" if rules else _mission_record(mission)
    return MadeFor(map=_map_record(world.grid), regions=regions, mission=text)


def differences(made_for: MadeFor, world: World, mission: MissionSource, rules: str) -> list[str]:
    """Each in words."""
    now = record_of(world, mission, rules)
    found = [*map_differences(made_for, world.grid), *_region_differences(made_for, now)]
    if not _is_same_mission(made_for.mission, now.mission, world):
        found.append(f"its mission was {made_for.mission}, and is now {now.mission}")
    return found


def map_differences(made_for: MadeFor, grid: Grid) -> Iterator[str]:
    old = made_for.map
    new = _map_record(grid)
    if (old.rows, old.columns) != (new.rows, new.columns):
        yield f"its map had {old.rows} × {old.columns} cells, and has {new.rows} × {new.columns}"
    elif old.walls != new.walls:
        yield "its map had other walls, or another robot_radius"
    if abs(old.cell_size - new.cell_size) > _SAME:
        yield f"its cell_size was {old.cell_size:g}, and is now {new.cell_size:g}"
    if not np.allclose(old.origin, new.origin, rtol=0, atol=_SAME):
        yield f"its map's origin was {list(old.origin)}, and is now {list(new.origin)}"


def _region_differences(old: MadeFor, new: MadeFor) -> Iterator[str]:
    for name, region in old.regions.items():
        now = new.regions.get(name)
        if now is None:
            yield f"the region '{name}' is gone"
        elif not np.allclose(_measures(region), _measures(now), rtol=0, atol=_SAME):
            bounds = f": it lay within {list(region.bounds)}, and now within {list(now.bounds)}"
            yield f"the region '{name}' has another shape" + (
                bounds if region.bounds != now.bounds else ""
            )
        elif region.hard != now.hard:
            yield f"the region '{name}' is {'now' if now.hard else 'no longer'} a hard keep-out"
    for name in new.regions:
        if name not in old.regions:
            yield f"the region '{name}' is new"


def _is_same_mission(old: str, new: str, world: World) -> bool:
    try:
        return old == new or conjuncts_of(old, world.names) == conjuncts_of(new, world.names)
    except InputError:  # One is an automaton, or names a region that is gone.
        return False


def _map_record(grid: Grid) -> MapRecord:
    walls = _digest(np.packbits(grid.walls).tobytes())
    return MapRecord(grid.rows, grid.columns, grid.cell_size, grid.origin, walls)


def _region_record(shape: BaseGeometry | None, is_hard: bool) -> RegionRecord:
    if shape is None:
        return RegionRecord((0.0, 0.0, 0.0, 0.0), (0.0, 0.0), 0.0, 0.0, is_hard)
    left, bottom, right, top = (round(edge, 6) for edge in shape.bounds)
    centroid = (round(shape.centroid.x, 6), round(shape.centroid.y, 6))
    bounds = (left, bottom, right, top)
    return RegionRecord(bounds, centroid, round(shape.area, 6), round(shape.length, 6), is_hard)


def _measures(region: RegionRecord) -> list[float]:
    return [*region.bounds, *region.centroid, region.area, region.perimeter]


def _mission_record(mission: MissionSource) -> str:
    if isinstance(mission, Hoa):
        return f"an automaton with the checksum {_digest(' '.join(mission.text.split()).encode())}"
    return mission


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
