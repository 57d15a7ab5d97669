"""The scenario that a policy was made for, as its file records it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MapRecord:
    """`walls` is a checksum."""

    rows: int
    columns: int
    cell_size: float
    origin: tuple[float, float]
    walls: str


@dataclass(frozen=True)
class RegionRecord:
    """Measures of its shape, in metres. They are the same however the shape was written."""

    bounds: tuple[float, float, float, float]
    centroid: tuple[float, float]
    area: float
    perimeter: float
    hard: bool


@dataclass(frozen=True)
class MadeFor:
    """`mission` is as it was written."""

    map: MapRecord
    regions: dict[str, RegionRecord]
    mission: str
