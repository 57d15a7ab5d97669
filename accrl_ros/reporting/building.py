"""What has been learned of a building, as fields of `--json`."""

import numpy as np

from accrl_ros.model import hours
from accrl_ros.model.building import BuildingModel
from accrl_ros.model.pace import SLOW
from accrl_ros.model.passages import Passage
from accrl_ros.util.arrays import Floats
from accrl_ros.util.wording import Report
from accrl_ros.world.world import World

_PATTERNS = ("constant", "hour", "weekend", "weekday")
_LEAST_PASSES = 3


def building_fields(building: BuildingModel | None, world: World) -> Report:
    if building is None or building.is_empty:
        return {"passages": [], "slow_stretches": []}
    return {
        "passages": [_passage_fields(one, world) for one in building.passages.known],
        "slow_stretches": _slow_stretches(building),
    }


def _passage_fields(passage: Passage, world: World) -> Report:
    closures = passage.closures
    x, y = passage.place(world.grid)
    return {
        "name": passage.name_in(world.grid, world.labels),
        "x": x,
        "y": y,
        "cells": passage.cut.middle.tolist(),
        "sightings": len(passage.spells),
        "seen_shut": sum(spell.is_shut for spell in passage.spells),
        "shut_seconds": round(closures.usual_closure()),
        "pattern": _PATTERNS[closures.pattern],
        "shut": _by_the_hour(closures.shares),
    }


def _slow_stretches(building: BuildingModel) -> list[Report]:
    pace = building.pace
    usual = pace.usual
    stretches = []
    for stretch, passes in sorted(pace.passes.items()):
        fit = pace.fit_of(stretch)
        if len(passes) >= _LEAST_PASSES and fit.mean.max() > SLOW * usual:
            cells = np.flatnonzero(pace.stretch == stretch)
            x, y = building.grid.centres[cells].mean(axis=0).round(1).tolist()
            place = {"x": x, "y": y, "cells": cells.tolist(), "passes": len(passes)}
            slowdown = _by_the_hour(fit.mean / usual)
            stretches.append(place | {"pattern": _PATTERNS[fit.pattern], "slowdown": slowdown})
    return stretches


def _by_the_hour(table: Floats) -> list[list[float]]:
    """Turn [weekday, slot] into [weekday, hour]."""
    by_hour: list[list[float]] = (
        table.reshape(7, 24, hours.SLOTS // 24).mean(axis=2).round(2).tolist()
    )
    return by_hour
