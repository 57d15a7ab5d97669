"""Buildings with a shelf, a dock and a keep-out, and the shortest way through each."""

import math
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from accrl_ros.robot.example.floor import Floor
from accrl_ros.scenario.spec import SHIPPED, load_spec
from testbed.commands import accrl, scenario_file
from testbed.worlds import TWO_STOPS

MAPS = Path(__file__).parents[2] / "shared/data/maps"
CLEARANCE = 0.25  # metres that the shortest way keeps from walls and keep-outs
SHORTEST_RUN = 4.0  # metres


def two_rooms(folder: Path, doors: tuple[float, ...] = (3.4,)) -> Path:
    """Together 8 × 6 m. The `doors` between them are 1.2 m wide, with their middles at these y.

    With no door they are one hall.
    """
    pixels = np.zeros((130, 170), np.uint8)
    pixels[5:-5, 5:-5] = 254
    pixels[:, 84:86] = 0 if doors else pixels[:, 83:84]
    for door in doors:
        middle = round((6.25 - door) / 0.05)
        pixels[middle - 12 : middle + 12, 84:86] = 254
    Image.fromarray(pixels).save(folder / "rooms.pgm")
    keys = {"image": "rooms.pgm", "resolution": 0.05, "origin": [-0.25, -0.25, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(keys))
    return folder / "rooms.yaml"


BUILDINGS = {  # the map, more keys of the world, and the shelf, dock and keep-out
    "two rooms": (
        two_rooms,
        {"robot_radius": 0.2},
        ([0.5, 4.75, 1.5, 5.5], [6.75, 0.5, 7.5, 1.25], [5, 1.5, 6, 2.75]),
    ),
    "office": (
        SHIPPED / "maps/office.yaml",
        {"cell_size": 0.5},
        ([0.5, 3, 2, 3.5], [5, 3, 6, 4], [3, 0, 4.5, 1]),
    ),
    "TurtleBot3 world": (
        MAPS / "turtlebot3_world/map.yaml",
        {},
        [shape["rect"] for shape in TWO_STOPS["regions"].values()],
    ),
    "depot": (
        MAPS / "nav2_depot/depot.yaml",
        {"robot_radius": 0.2},
        ([12, 12, 13, 13], [24, 1, 25, 2], [15, 7, 17, 9]),
    ),
}

NEAR_DOOR = 5.0  # y
FAR_DOOR = 1.0  # both are at an x of 4
_ACROSS = ([0.5, 4.75, 1.5, 5.5], [6.75, 4.75, 7.5, 5.5], [5, 3.5, 6, 4.5])
_PAST_THE_STAIRS = ([0.5, 4.75, 1.5, 5.5], [6.75, 4, 7.5, 4.75], [5, 4, 6, 5])
_THROUGH_THE_HALL = ([0.5, 2.5, 1.5, 3.5], [6.75, 2.5, 7.5, 3.5], [3.25, 0.5, 4.75, 2.5])
OTHER_BUILDINGS = {
    name: (partial(two_rooms, doors=doors), {"robot_radius": 0.2}, rects)
    for name, doors, rects in (
        ("two doors", (NEAR_DOOR, FAR_DOOR), _ACROSS),
        ("the far door", (FAR_DOOR,), _ACROSS),
        ("stairs", (NEAR_DOOR, FAR_DOOR), _PAST_THE_STAIRS),
        ("hall", (), _THROUGH_THE_HALL),
    )
}


def scenario_of_building(name: str, folder: Path) -> Path:
    source, keys, rects = (BUILDINGS | OTHER_BUILDINGS)[name]
    regions = {
        one: {"rect": list(rect)} for one, rect in zip(TWO_STOPS["regions"], rects, strict=True)
    }
    world = {"map": str(source(folder) if callable(source) else source), **keys}
    return scenario_file(folder, TWO_STOPS | {"world": world, "regions": regions}, "building")


class Building:
    """Its scenario and its policy, trained in simulation with the defaults, go in a folder."""

    def __init__(self, name: str, folder: Path) -> None:
        self._name = name
        self.rects = (BUILDINGS | OTHER_BUILDINGS)[name][2]
        folder.mkdir(exist_ok=True)
        self.file = folder / "building.yaml"
        self.policy = folder / "trained/policy.json"
        if not self.policy.exists():
            accrl("train", scenario_of_building(name, folder), "--out", self.policy.parent)
        self.spec = load_spec(self.file)
        self.floor = Floor(self.spec)

    def __reduce__(self) -> tuple:
        """Another process opens it from its folder, once."""
        return _opened, (self._name, self.file.parent)

    def inside(self, points: np.ndarray) -> list[np.ndarray]:
        """For the shelf, the dock and the keep-out, [point]."""
        return [((points > rect[:2]) & (points < rect[2:])).all(axis=1) for rect in self.rects]

    @cached_property
    def walls(self) -> shapely.Geometry:
        grid = self.floor.walls
        rim = grid.centres[(grid.walls & ndimage.binary_dilation(~grid.walls)).ravel()]
        return shapely.union_all(
            shapely.box(*(rim - grid.cell_size / 2).T, *(rim + grid.cell_size / 2).T)
        )

    def least_metres(self, start) -> float:
        return float(self._ways[0][self._pixel(start)])

    def start(self, random: np.random.Generator) -> list[float]:
        """Any cell with room for the robot, from which a run is not trivial."""
        for place in random.permutation(self.floor.places(CLEARANCE + 0.05)):
            if SHORTEST_RUN < self.least_metres(place) < math.inf:
                return place.tolist()
        raise ValueError("no start")

    def on_the_way(self, start, random: np.random.Generator) -> list[float]:
        """A place on the shortest way where a box leaves another, away from the start and goals."""
        _, onward = self._ways
        node = self._pixel(start)
        way = []
        centres = self.floor.walls.centres
        while onward[node] >= 0:
            way.append(centres[node % len(centres)])
            node = onward[node]
        way = np.array(way)
        apart = shapely.union_all(
            [shapely.Point(start[:2]), *(shapely.box(*r) for r in self.rects[:2])]
        )
        way = way[shapely.distance(shapely.points(way), apart) > 0.8]
        room = self.floor.clearance(way)
        return random.choice(way[room >= min(0.9, room.max())]).tolist()

    def _pixel(self, point) -> int:
        return int(np.hypot(*(self.floor.walls.centres - point[:2]).T).argmin())

    @cached_property
    def _ways(self) -> tuple[np.ndarray, np.ndarray]:
        """[before or after the shelf, pixel], flat: the metres to the dock, and the next node.

        Steps in 48 directions are at most 0.8% longer than a straight line.
        """
        grid = self.floor.walls
        size = self.floor.walls.size
        barred = shapely.union(self.walls, shapely.box(*self.rects[2]))
        shapely.prepare(barred)
        is_open = grid.free & ~shapely.dwithin(
            barred, shapely.points(grid.centres), CLEARANCE - 1e-6
        )
        shelf, dock, _ = self.inside(grid.centres)
        pixels = np.flatnonzero(is_open)
        edges = []
        for down in range(-4, 5):
            for across in (one for one in range(-4, 5) if math.gcd(down, one) == 1):
                source = pixels[is_open[pixels + down * grid.columns + across]]
                target = source + down * grid.columns + across
                length = np.full(len(source), math.hypot(down, across) * grid.cell_size)
                edges += [(source, target + size * shelf[target], length)]
                edges += [(source + size, target + size, length)]
        source, target, length = map(np.concatenate, zip(*edges, strict=True))
        back = csr_matrix((length, (target, source)), shape=(2 * size, 2 * size))
        goals = size + np.flatnonzero(dock & is_open)
        return csgraph.dijkstra(back, indices=goals, min_only=True, return_predecessors=True)[:2]


@cache
def _opened(name: str, folder: Path) -> Building:
    return Building(name, folder)
