"""Keeping what a robot without a learner has learned of its building, in a model file."""

import shutil
from pathlib import Path

from accrl_ros.model.building import BuildingModel
from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import experience_from, text_of
from accrl_ros.model.places import StoredMap
from accrl_ros.model.stored import VERSION, StoredModel
from accrl_ros.model.world_info import SourceKind, WorldInfo
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_stored, write_atomically
from accrl_ros.util.folders import unused_name
from accrl_ros.world.world import World

BUILDING = "building.json"


class BuildingFile:
    """Goes on from the folder's file, if there is one. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, world: World, source: SourceKind) -> None:
        grid = world.grid
        shape = grid.rows, grid.columns
        known = WorldInfo(grid.size, world.first_task, shape, source=source, floor=grid)
        self._path = folder and folder / BUILDING
        self._model = Experience(known)
        if self._path and self._path.exists():
            self._resume(self._path)
        self._saved_at = self.building.now

    @property
    def building(self) -> BuildingModel:
        assert self._model.building is not None
        return self._model.building

    def save(self) -> None:
        """Raises OSError if it cannot be written. The earlier file then stays whole."""
        if self._path and self.building.now != self._saved_at:
            write_atomically(self._path, text_of(self._model))
            self._saved_at = self.building.now

    def _resume(self, path: Path) -> None:
        """One of another map or kind of time is kept as a copy, since not all of it applies."""
        known = self._model.known
        try:
            stored = read_stored(path, "model", VERSION)
            self._model = experience_from(stored, known, f"the model {path}")
        except InputError as error:
            raise InputError(f"{error}. To start afresh, move the file away") from None
        content = StoredModel.model_validate(stored)
        if content.source != known.source or content.map != StoredMap.of(self.building.grid):
            shutil.copy2(path, unused_name(path))
