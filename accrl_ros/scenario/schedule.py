"""Giving a world the doors and the slow zones of its scenario."""

from accrl_ros.scenario.floor import Cover, Floor
from accrl_ros.scenario.keyed_errors import at_key
from accrl_ros.scenario.schema import Timed, WorldSection
from accrl_ros.util.errors import InputError
from accrl_ros.world.schedule import Door, Schedule, SlowZone
from accrl_ros.world.shapes import squares
from accrl_ros.world.week import Hours


def schedule_of(world: WorldSection, floor: Floor) -> Schedule:
    grid = floor.grid
    doors = []
    for number, (name, door) in enumerate(world.doors.items()):
        cover, hours = _placed(door, floor, "doors", name)
        marked = cover.cells.reshape(grid.walls.shape)
        shape = cover.drawn or squares(marked, grid.cell_size, grid.origin)
        chances = door.shut, door.otherwise
        doors.append(
            Door(name, shape, cover.cells, hours, *chances, door.lasts, (world.seed, number))
        )
    zones = []
    for name, zone in world.slow_zones.items():
        cover, hours = _placed(zone, floor, "slow_zones", name)
        zones.append(SlowZone(name, cover.cells, hours, zone.slowdown))
    return Schedule(tuple(doors), tuple(zones))


def _placed(given: Timed, floor: Floor, *key: str) -> tuple[Cover, Hours]:
    cover = floor.cover(given, "world", *key)
    with at_key("world", *key):
        if not (cover.cells & floor.grid.free).any():
            raise InputError(f"world.{'.'.join(key)} covers no free cell")
        return cover, Hours(given.hours)
