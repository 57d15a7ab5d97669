"""The two files of a Nav2 map or mask: its YAML and its image."""

import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

import numpy as np
from PIL import Image, UnidentifiedImageError
from pydantic import BaseModel, BeforeValidator, FiniteFloat, create_model

from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import Positive, read_text
from accrl_ros.util.validation import parse_yaml, schema_key

log = logging.getLogger(__name__)

MOST_PIXELS = 150_000_000
SAVED_AS_UNKNOWN = 205
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".pbm", ".ppm", ".pnm", ".tif", ".tiff", ".gif")
_OF_SLAM = (".posegraph", ".data", ".pbstream", ".pcd", ".db")
_ENTRY = re.compile(r"^([^\s\"'#{-][^:\n]*):.*(?:\n+(?:[ \t]|- ).*)*", re.MULTILINE)

Use = Literal["map", "mask"]


def _with_any_yaw(origin: Any) -> Any:
    return (*origin, "0")[:3] if isinstance(origin, list) and len(origin) in (2, 3) else origin


class _Keys(BaseModel):
    """Only `image`, `resolution` and the origin's place matter in every mode and use."""

    image: str
    resolution: Positive
    origin: Annotated[tuple[FiniteFloat, FiniteFloat, Any], BeforeValidator(_with_any_yaw)]
    mode: Literal["trinary", "scale", "raw"] = "trinary"


_SHADES = {
    "negate": (bool, False),
    "occupied_thresh": (FiniteFloat, 1.0),
    "free_thresh": (FiniteFloat, 0.0),
}
"""The other keys: each with its type, and what stands for it where it is not needed."""


@dataclass(frozen=True, eq=False)
class MapFile:
    """`grey` and `alpha` are from 0 to 255, and are [row from the top, column]."""

    resolution: float
    origin: tuple[float, float]
    mode: str
    negate: bool
    occupied_thresh: float
    free_thresh: float
    grey: Ints
    alpha: Ints

    @property
    def opaque(self) -> Bools:
        return np.asarray(self.alpha == 255)

    @property
    def occupancy(self) -> Floats:
        """Nav2 works in single precision, which matters for a grey that lies on a threshold."""
        brightness = self.grey.astype(np.float32) / np.float32(255)
        return np.asarray(brightness if self.negate else 1 - brightness)

    @cached_property
    def free(self) -> Bools:
        """The pixels that Nav2's map server gives an occupancy of 0."""
        if self.mode == "raw":
            return np.asarray(self.grey == 0)
        occupancy = self.occupancy
        low = self.free_thresh
        free = occupancy <= np.float32(low)
        if self.mode == "scale":
            free |= occupancy < low + (self.occupied_thresh - low) / 200
        return np.asarray(free & self.opaque)

    @property
    def lethal(self) -> Bools:
        """Those that it gives 100."""
        if self.mode == "raw":
            return np.asarray(self.grey == 100)
        return np.asarray(self.opaque & (self.occupancy >= np.float32(self.occupied_thresh)))

    @cached_property
    def keep_out(self) -> Bools:
        """The pixels of a mask that are dark, unless they are wholly transparent.

        Humble's map server makes a half-transparent one lethal, and later ones do not.
        """
        is_visible = self.alpha > 0
        return replace(self, alpha=np.where(is_visible, np.uint8(255), np.uint8(0))).lethal


def read_map_file(path: Path, use: Use) -> MapFile:
    """Warns of all that Nav2 reads otherwise than its author will have meant."""
    require_yaml(path, use)
    text = read_text(path, use)
    try:
        keys, _ = parse_yaml(text, _Keys, path)
    except InputError:  # The fault may lie in a key that is of no concern.
        text = _without_other_keys(text)
        if not re.search(r"(?m)^\w", text):
            raise
        keys, _ = parse_yaml(text, _Keys, path)
    needed = {"negate", "free_thresh" if use == "map" else "occupied_thresh"}
    needed = {"trinary": needed, "scale": needed | {"occupied_thresh"}, "raw": set()}[keys.mode]
    shades = {key: _shade(text, path, key, key in needed) for key in _SHADES}
    x, y, yaw = keys.origin
    if not re.fullmatch(r"[-+−]?0*[.,]?0*(e.*)?", str(yaw), re.IGNORECASE):  # noqa: RUF001
        log.warning("%s: the origin's yaw of %s is ignored, as Nav2's costmaps do", path, yaw)
    image = _find_image(path, keys.image, use)
    grey, alpha = _read_image(image, use)
    found = MapFile(keys.resolution, (x, y), keys.mode, **shades, grey=grey, alpha=alpha)
    for words in _misreadings(found, use):
        log.warning("%s: %s", image, words)
    return found


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGES


def _without_other_keys(text: str) -> str:
    """Their lines are left blank, whatever they held."""

    def unless_other(entry: re.Match[str]) -> str:
        key = schema_key(entry[1].strip())
        is_known = key in _Keys.model_fields or key in _SHADES
        return entry[0] if is_known else "\n" * entry[0].count("\n")

    return _ENTRY.sub(unless_other, text)


def _shade(text: str, path: Path, key: str, is_needed: bool) -> Any:
    kind, otherwise = _SHADES[key]
    fields: dict[str, Any] = {key: (kind, ...)}
    try:
        return getattr(parse_yaml(text, create_model(key, **fields), path)[0], key)
    except InputError:
        if is_needed:
            raise
        return otherwise


def _misreadings(file: MapFile, use: Use) -> Iterator[str]:
    if file.mode == "raw":
        if 2 * np.count_nonzero(file.grey > 100) > file.grey.size and not (file.grey == 100).any():
            yield "`mode: raw` makes black free and white unknown; a drawn image needs trinary"
        return
    for key in ("free_thresh", "occupied_thresh"):
        if (value := getattr(file, key)) > 1:
            yield f"{key} is {value:g}, but an occupancy is between 0 and 1"
    if misread := np.count_nonzero(file.free & (file.grey == SAVED_AS_UNKNOWN)):
        yield (
            f"{misread} pixels have the grey that marks unknown space, but free_thresh "
            f"{file.free_thresh:g} makes them free, as it does in Nav2; "
            f"{0.19 if file.mode == 'scale' else 0.196} keeps them unknown"
        )
    if file.negate and np.count_nonzero(file.grey > 250) > np.count_nonzero(file.grey < 5):
        yield "`negate: 1` makes white occupied, and there is more of that than of black"
    # A map may be clear round the building.
    clear = np.count_nonzero(~file.opaque)
    if use == "map" and clear > np.count_nonzero(file.free):
        yield (
            f"{clear} pixels are transparent or partly so, which makes them unknown space, as in "
            "Nav2, and not floor"
        )


def require_yaml(path: Path, use: Use) -> None:
    if not (is_image(path) or path.suffix.lower() in _OF_SLAM or path.is_dir()):
        return
    folder = path if path.is_dir() else path.parent
    beside = sorted(one for pattern in ("*.yaml", "*.yml") for one in folder.glob(pattern))
    own = [one for one in beside if one.stem == path.stem or _names_image(one, path)]
    what = "a folder" if path.is_dir() else "an image" if is_image(path) else "a file of SLAM"
    advice = (
        f"here {' or '.join(map(str, own))}"
        if own
        else "which Nav2's map_saver_cli writes, with the keys image, resolution, origin, negate, "
        "occupied_thresh and free_thresh"
    )
    raise InputError(f"{path} is {what}; give the {use}'s YAML file instead, {advice}")


def _names_image(file: Path, image: Path) -> bool:
    """For a folder, any image."""
    name = b"" if image.is_dir() else re.escape(os.fsencode(image.name))
    with suppress(OSError), file.open("rb") as text:
        return bool(re.search(rb"(?m)^image\s*:.*" + name, text.read(10_000)))
    return False


def _find_image(path: Path, written: str, use: Use) -> Path:
    if os.path.isfile(image := path.parent / written):
        return image
    name = PureWindowsPath(written).name.lower()  # which splits at either slash
    files = [one for one in path.parent.iterdir() if is_image(one)]
    alike = [one for one in files if one.name.lower() == name] or sorted(
        one for one in files if one.stem.lower() in (Path(name).stem, path.stem.lower())
    )
    advice = "A relative `image` starts from the YAML file's folder"
    if alike:
        advice = "{0} lies beside it; if that is the one, write  image: {0}".format(alike[0].name)
    elif re.match(r"~|\$|\w+://", written):
        advice = "`image` is a plain path, without ~, variables or package://"
    raise InputError(
        f"cannot read the {use}'s image {image}: no such file, though {path} names it. {advice}"
    )


def _read_image(path: Path, use: Use) -> tuple[Ints, Ints]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if image.width * image.height > MOST_PIXELS:
                raise ValueError(f"it is over the limit of {MOST_PIXELS:,} pixels")
            if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
                grey = np.rint(np.asarray(image) / 257).astype(np.uint8)
                return grey, np.full(grey.shape, 255, np.uint8)
            pixels = np.asarray(image.convert("RGBA").convert("LA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the {use}'s image {path}: {_cause(path, error)}") from None
    return pixels[..., 0], pixels[..., 1]


def _cause(path: Path, error: Exception) -> str:
    if isinstance(error, UnidentifiedImageError):
        with path.open("rb") as file:
            head = file.read(100)
        if b"git-lfs" in head:
            return "it is only a pointer of Git LFS; run `git lfs pull`"
        return "it is no image; save it as PGM or PNG" if head else "it is empty"
    if re.search("truncated|not enough|not large enough", str(error)):
        return "it is cut short; save or copy it again"
    return getattr(error, "strerror", None) or str(error)
