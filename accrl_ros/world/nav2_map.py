"""Nav2 occupancy maps, cut into cells."""

import logging
import math
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from PIL import Image
from pydantic import BaseModel, BeforeValidator, FiniteFloat

from accrl_ros.arrays import Bools, Ints
from accrl_ros.errors import InputError
from accrl_ros.files import Positive, parse_yaml, read_text
from accrl_ros.world.grid import Grid, check_size

log = logging.getLogger(__name__)

_SAVED_AS_UNKNOWN = 205
_ROUNDING = 1e-6  # of a pixel or a cell: an edge this close to another lies on it


class _MapFile(BaseModel):
    image: str
    resolution: Positive
    origin: tuple[FiniteFloat, FiniteFloat, FiniteFloat]
    negate: bool
    occupied_thresh: FiniteFloat
    free_thresh: FiniteFloat
    mode: Annotated[
        Literal["trinary", "scale", "raw"], BeforeValidator(lambda mode: str(mode).lower())
    ] = "trinary"


def read_map(path: Path, cell_size: float) -> Grid:
    """Cut the map that a YAML file describes into cells of `cell_size` metres.

    A cell is free only if every pixel that it overlaps is free, so no thin wall vanishes.
    """
    spec = parse_yaml(read_text(path, "map"), _MapFile, path)
    x, y, yaw = spec.origin
    if yaw:
        log.warning("%s: the origin's yaw of %g is ignored, as Nav2's costmaps do", path, yaw)
    free = _free_pixels(path.parent / spec.image, spec)

    pixels_per_cell = cell_size / spec.resolution
    rows, columns = (max(1, math.ceil(side / pixels_per_cell - _ROUNDING)) for side in free.shape)
    check_size(rows, columns)
    blocked_rows = _any_in_bands(~free[::-1], rows, pixels_per_cell)
    walls = _any_in_bands(blocked_rows.T, columns, pixels_per_cell).T[::-1]
    if walls.all():
        raise InputError(f"{path} has no free cell of {cell_size:g} m; try a smaller cell_size")
    return Grid(np.ascontiguousarray(walls), cell_size, (x, y))


def _free_pixels(path: Path, spec: _MapFile) -> Bools:
    """The pixels that Nav2's map server gives an occupancy of 0."""
    grey, opaque = _read_image(path)
    if spec.mode == "raw":
        return np.asarray(grey == 0)
    # Nav2 works in single precision, which matters for a grey that lies on the threshold.
    brightness = grey.astype(np.float32) / np.float32(255)
    occupancy = brightness if spec.negate else 1 - brightness
    free = occupancy <= np.float32(spec.free_thresh)
    if spec.mode == "scale":
        free |= occupancy < spec.free_thresh + (spec.occupied_thresh - spec.free_thresh) / 200
    free &= opaque
    if misread := np.count_nonzero(free & (grey == _SAVED_AS_UNKNOWN)):
        log.warning(
            "%s: %d pixels have the grey that marks unknown space, but free_thresh %g makes them "
            "free, as it does in Nav2; 0.196 keeps them unknown",
            path,
            misread,
            spec.free_thresh,
        )
    return np.asarray(free)


def _read_image(path: Path) -> tuple[Ints, Bools]:
    """Each pixel's grey from 0 to 255, and whether it is opaque."""
    try:
        with Image.open(path) as image:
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
