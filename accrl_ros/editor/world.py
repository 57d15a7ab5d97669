"""What the page shows of a draft's world: the map, the grid on it, and the shapes."""

import functools
import io
import math
import uuid
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from accrl_ros.editor.draft import Draft
from accrl_ros.editor.notes import collected_warnings, for_the_page
from accrl_ros.reporting.page.floor import colour_of, floor_data, packed, shown_cells
from accrl_ros.scenario.schema import ScenarioFile, Shape
from accrl_ros.scenario.spec import ScenarioSpec, build_spec
from accrl_ros.util.errors import InputError
from accrl_ros.world.grid import Grid
from accrl_ros.world.map_file import MapFile, read_map_file
from accrl_ros.world.nav2_map import grid_for_robot
from accrl_ros.world.passages import closed_passages, cut_off

_LONGEST_SIDE = 4096  # pixels of the picture
_KEPT_GRIDS = 8
# The picture's floor shows only where no free cell covers it.
_PALETTE = {"free": (232, 217, 184), "unknown": (205, 207, 210), "occupied": (64, 64, 71)}


class Built(NamedTuple):
    """A world without its mission, and its `view` for the page, which says why if there is none."""

    spec: ScenarioSpec | None
    view: dict[str, Any]


class _Map(NamedTuple):
    """Each reading has a `version` of its own."""

    version: str
    file: MapFile
    warnings: list[str]


class Worlds:
    """Builds them as every command does, and keeps what takes long. Files are read once."""

    def __init__(self) -> None:
        self._map = functools.lru_cache(1)(_read_map)
        self._grid = functools.lru_cache(_KEPT_GRIDS)(self._cut)
        self._passages = functools.lru_cache(_KEPT_GRIDS)(self._find_passages)
        self._last: tuple[ScenarioFile, Built] | None = None

    def build(self, draft: Draft) -> Built:
        """A draft in which only the mission has changed gets the same again."""
        content = draft.content.without_mission()
        if (last := self._last) and last[0] == content and [*last[0].regions] == [*content.regions]:
            return last[1]
        with collected_warnings() as warnings:
            try:
                spec = build_spec(draft.path, content, {}, self._grid)
                error = None
            except InputError as refusal:
                spec = None
                error = for_the_page(refusal, draft.path)
        notes = {"error": error, "warnings": [for_the_page(one, draft.path) for one in warnings]}
        self._last = content, Built(spec, notes | self._view(draft, spec))
        return self._last[1]

    def _view(self, draft: Draft, spec: ScenarioSpec | None) -> dict[str, Any]:
        content = draft.content
        path = _map_of(draft)
        counts = {name: int(one.sum()) for name, one in spec.world.regions.items()} if spec else {}
        view: dict[str, Any] = {
            "cell_size": content.world.side,
            "robot_radius": None if path is None else content.world.robot_radius,
            "map": None,
            "floor": None,
            "regions": [
                {"name": name, "colour": colour_of(number), "hard": one.is_hard}
                | {"count": counts.get(name), **_drawn(one)}
                for number, (name, one) in enumerate(content.all_regions.items())
            ],
            "start": None,
        }
        if content.start:
            starts = None if spec is None else spec.named_starts
            view["start"] = {"count": None if starts is None else len(starts)}
            view["start"] |= _drawn(content.start)
        if path is not None:
            read = self._map(path)
            view["map"] = _extent(read.file) | {"version": read.version, "warnings": read.warnings}
        if spec:
            grid = spec.world.grid
            is_cut_off = cut_off(spec.world.grid)
            view["floor"] = floor_data(spec.world, ()) | {
                "freeCells": int(grid.free.sum()),
                "cutOff": packed(is_cut_off[shown_cells(grid)]),
                "cutOffCells": int(is_cut_off.sum()),
                "passages": [] if path is None else self._passages(path, grid),
            }
        return view

    def picture(self, draft: Draft) -> bytes | None:
        """A PNG of the map, in which a large one loses no wall."""
        if (path := _map_of(draft)) is None:
            return None
        file = self._map(path).file
        kinds = (~file.free).astype(np.uint8) + (file.lethal & ~file.free)
        stride = _stride(file)
        for axis in (0, 1):
            kinds = np.maximum.reduceat(kinds, range(0, kinds.shape[axis], stride), axis)
        image = Image.fromarray(kinds)
        png = io.BytesIO()
        image.putpalette([part for colour in _PALETTE.values() for part in colour])
        image.save(png, "PNG")
        return png.getvalue()

    def _cut(self, path: Path, cell_size: float, robot_radius: float) -> Grid:
        return grid_for_robot(self._map(path).file, path, cell_size, robot_radius)

    def _find_passages(self, path: Path, grid: Grid) -> Any:
        return closed_passages(self._map(path).file, grid).round(3).tolist()


def _read_map(path: Path) -> _Map:
    with collected_warnings() as warnings:
        file = read_map_file(path, "map")
    return _Map(uuid.uuid4().hex, file, [one.removeprefix(f"{path.parent}/") for one in warnings])


def _map_of(draft: Draft) -> Path | None:
    world = draft.content.world
    return world.map_in(draft.path.parent) if world.is_nav2_map else None


def _drawn(shape: Shape) -> dict[str, Any]:
    """Its `kind`, and the corners of one that the mouse can change."""
    ((kind, given),) = shape.model_dump(exclude_none=True, exclude={"hard"}).items()
    return {"kind": kind, **({kind: given} if kind in ("rect", "polygon") else {})}


def _stride(file: MapFile) -> int:
    return math.ceil(int(max(file.grey.shape)) / _LONGEST_SIDE)


def _extent(file: MapFile) -> dict[str, Any]:
    """The picture's upper left corner and the side of its pixels, in metres, and their number."""
    rows, columns = (side / _stride(file) for side in file.grey.shape)
    top = file.origin[1] + len(file.grey) * file.resolution
    size = _stride(file) * file.resolution
    return {"left": file.origin[0], "top": top, "size": size, "rows": rows, "columns": columns}
