"""Nav2 occupancy maps, cut into cells."""

import logging
import math
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image
from pydantic import BaseModel, FiniteFloat

from accrl_ros.gridworld.grid import Grid, check_size
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Positive, read_text
from accrl_ros.util.validation import parse_yaml

log = logging.getLogger(__name__)

MOST_PIXELS = 150_000_000
_SAVED_AS_UNKNOWN = 205
_ROUNDING = 1e-6  # of a pixel or a cell: an edge this close to another lies on it


class _MapFile(BaseModel):
    image: str
    resolution: Positive
    origin: tuple[FiniteFloat, FiniteFloat, FiniteFloat]
    negate: bool
    occupied_thresh: FiniteFloat
    free_thresh: FiniteFloat
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_map(path: Path, cell_size: float, robot_radius: float = 0.0) -> Grid:
    """Cut the map that a YAML file describes into cells of `cell_size` metres.

    A cell is free only if every pixel that it overlaps is free, so no thin wall vanishes, and
    if a robot of this radius fits at its centre.
    """
    spec, _ = parse_yaml(read_text(path, "map"), _MapFile, path)
    x, y, yaw = spec.origin
    if yaw:
        log.warning("%s: the origin's yaw of %g is ignored, as Nav2's costmaps do", path, yaw)
    free = _free_pixels(path.parent / spec.image, spec)

    pixels_per_cell = cell_size / spec.resolution
    sides = (min(side * spec.resolution / cell_size, 1e15) for side in free.shape)
    rows, columns = (max(1, math.ceil(side - _ROUNDING)) for side in sides)
    check_size(rows, columns)
    blocked_rows = _any_in_bands(~free[::-1], rows, pixels_per_cell)
    walls = _any_in_bands(blocked_rows.T, columns, pixels_per_cell).T[::-1]
    grid = Grid(np.ascontiguousarray(walls), cell_size, (x, y))
    if robot_radius:
        is_tight = _clearance(grid, ~free, spec) < robot_radius - _ROUNDING
        grid = Grid(grid.walls | is_tight.reshape(rows, columns), cell_size, (x, y))
    if grid.walls.all():
        advice = "cell_size or robot_radius" if robot_radius else "cell_size"
        raise InputError(f"{path} has no free cell of {cell_size:g} m; try a smaller {advice}")
    return grid


def read_mask(path: Path, grid: Grid) -> Bools:
    """[cell], it overlaps a pixel that Nav2's keep-out filter would make lethal.

    The mask may have another origin, size and resolution than the map.
    """
    spec, _ = parse_yaml(read_text(path, "mask"), _MapFile, path)
    grey, opaque = _read_image(path.parent / spec.image)
    if spec.mode == "raw":
        lethal = grey == 100
    else:
        lethal = opaque & (_occupancy(grey, spec) >= np.float32(spec.occupied_thresh))
    # A table of running sums counts the lethal pixels in any rectangle by its four corners.
    sums = np.pad(lethal[::-1].cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
    centres = (grid.centres - spec.origin[:2]) / spec.resolution
    reach, size = grid.cell_size / spec.resolution / 2 - _ROUNDING, lethal.shape[::-1]
    left, bottom = np.floor(centres - reach).clip(0, size).astype(int).T
    right, top = np.ceil(centres + reach).clip(0, size).astype(int).T
    count = sums[top, right] - sums[top, left] - sums[bottom, right] + sums[bottom, left]
    return np.asarray(count > 0)


def _clearance(grid: Grid, blocked: Bools, spec: _MapFile) -> Floats:
    """[cell], metres from its centre to the nearest blocked pixel or the edge of the image."""
    from scipy.spatial import KDTree  # which is slow to import, and seldom needed

    row, column = np.nonzero(np.pad(blocked[::-1], 1, constant_values=True))
    pixels = (np.column_stack([column, row]) - 0.5) * spec.resolution + spec.origin[:2]
    centres = grid.centres[grid.free]
    nearest = pixels[KDTree(pixels, balanced_tree=False).query(centres, k=8)[1]]
    gaps = np.maximum(np.abs(nearest - centres[:, None]) - spec.resolution / 2, 0.0)
    clearance = np.zeros(grid.size)
    clearance[grid.free] = np.linalg.norm(gaps, axis=2).min(axis=1)
    return clearance


def _occupancy(grey: Ints, spec: _MapFile) -> Floats:
    """Nav2 works in single precision, which matters for a grey that lies on a threshold."""
    brightness = grey.astype(np.float32) / np.float32(255)
    return np.asarray(brightness if spec.negate else 1 - brightness)


def _free_pixels(path: Path, spec: _MapFile) -> Bools:
    """The pixels that Nav2's map server gives an occupancy of 0."""
    grey, opaque = _read_image(path)
    if spec.mode == "raw":
        return np.asarray(grey == 0)
    occupancy = _occupancy(grey, spec)
    free = occupancy <= np.float32(spec.free_thresh)
    if spec.mode == "scale":
        free |= occupancy < spec.free_thresh + (spec.occupied_thresh - spec.free_thresh) / 200
    free &= opaque
    if misread := np.count_nonzero(free & (grey == _SAVED_AS_UNKNOWN)):
        log.warning(
            f"{path}: {misread} pixels have the grey that marks unknown space, but free_thresh "
            f"{spec.free_thresh:g} makes them free, as it does in Nav2; 0.196 keeps them unknown"
        )
    return np.asarray(free)


def _read_image(path: Path) -> tuple[Ints, Bools]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if image.width * image.height > MOST_PIXELS:
                raise ValueError(f"it is over the limit of {MOST_PIXELS:,} pixels")
            if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
                grey = np.rint(np.asarray(image) / 257).astype(np.uint8)
                return grey, np.ones(grey.shape, bool)
            pixels = np.asarray(image.convert("RGBA").convert("LA"))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the map's image {path}: {reason}") from None
    return pixels[..., 0], pixels[..., 1] == 255


def _any_in_bands(blocked: Bools, bands: int, width: float) -> Bools:
    """Merge rows into bands of `width` rows. A band that overhangs the image is blocked."""
    merged = np.ones((bands, blocked.shape[1]), bool)
    for band in range(bands):
        first = math.floor(band * width + _ROUNDING)
        end = math.ceil((band + 1) * width - _ROUNDING)
        if end <= len(blocked):
            merged[band] = blocked[first:end].any(axis=0)
    return merged
