"""Running an experiment. Each trial is stored as it ends, so that a second command resumes."""

import hashlib
import logging
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter, ValidationError

from accrl_ros.agents.settings import Settings
from accrl_ros.evaluation.bench.experiment import Entry, Experiment
from accrl_ros.evaluation.bench.trial import Point, Result, Trial
from accrl_ros.evaluation.bench.workers import Workers
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import read_stored, write_stored
from accrl_ros.util.folders import unused_name
from accrl_ros.util.progress import Phase
from accrl_ros.util.stopping import Stop

log = logging.getLogger(__name__)

_VERSION = 1
_QUEUED = 3  # trials for each worker
_LOOK_PERIOD = 0.02  # seconds


class Comparison(NamedTuple):
    """All that was measured in one scenario. `optimum` is the true model's only point."""

    scenario: str
    by_laps: bool
    optimum: Point
    curves: list[tuple[Entry, list[Point]]]


class _StoredTrial(NamedTuple):
    spec: ScenarioSpec
    trial: Trial
    file: Path


class Sweep:
    """`done` and `resumed` count trials; a `stop` raises InterruptedError."""

    def __init__(self, experiment: Experiment, folder: Path, workers: Workers, stop: Stop) -> None:
        self._experiment = experiment
        self._folder = folder
        self._workers = workers
        self._stop = stop
        self._entries = {name: [*experiment.entries(one)] for name, one in experiment.specs.items()}
        self._digests = {name: _digest_of(spec) for name, spec in experiment.specs.items()}
        self.total = sum(len(entries) + 1 for entries in self._entries.values())
        self.done = 0
        self.resumed = 0
        self._has_workers = True
        self._phase = Phase("Bench", self._detail)

    def run(self) -> list[Comparison]:
        """The true models come first, since they say which patrols are measured by laps."""
        specs = self._experiment.specs
        with closing(self._phase):
            solved = self._results([self._stored(name, Trial(None)) for name in specs])
            trials = [
                self._stored(
                    name, Trial(entry.settings, self._experiment.evaluations, optimum.by_laps)
                )
                for name, optimum in zip(specs, solved, strict=True)
                for entry in self._entries[name]
            ]
            results = iter(self._results(trials))
        return [
            Comparison(
                name,
                optimum.by_laps,
                optimum.points[0],
                [(entry, next(results).points) for entry in self._entries[name]],
            )
            for name, optimum in zip(specs, solved, strict=True)
        ]

    def _stored(self, name: str, trial: Trial) -> _StoredTrial:
        """Its file is named for all that decides its result."""
        settings = ""
        if trial.settings:
            chosen = Settings.schema()(**trial.settings.given())
            settings = chosen.model_dump_json(exclude_defaults=True)
        key = hashlib.sha256(f"{self._digests[name]} {settings} {trial[1:]}".encode()).hexdigest()
        return _StoredTrial(self._experiment.specs[name], trial, self._folder / f"{key[:24]}.json")

    def _results(self, trials: Sequence[_StoredTrial]) -> list[Result]:
        results = {n: found for n, stored in enumerate(trials) if (found := _load(stored.file))}
        self.done += len(results)
        self.resumed += len(results)
        waiting = [number for number in reversed(range(len(trials))) if number not in results]
        running: dict[int, Future[Result]] = {}
        while waiting or running:
            workers = self._workers.threads()
            while waiting and len(running) < _QUEUED * max(workers, 1):
                number = waiting.pop()
                running[number] = self._workers.submit(*trials[number][:2])
            time.sleep(_LOOK_PERIOD)
            if self._stop.requested:
                raise InterruptedError
            for number in [number for number, future in running.items() if future.done()]:
                try:
                    results[number] = running.pop(number).result()
                except InputError as error:
                    raise InputError(f"{trials[number].spec.path}: {error}") from None
                write_stored(trials[number].file, "trial", _VERSION, {"result": results[number]})
                self.done += 1
            self._has_workers = workers > 0
            self._phase.advance(self.done / self.total)
        return [results[number] for number in range(len(trials))]

    def _detail(self) -> str:
        return f"{self.done:,} of {self.total:,} trials" if self._has_workers else "no worker yet"


def _digest_of(spec: ScenarioSpec) -> str:
    world = spec.world
    starts = None if spec.named_starts is None else spec.named_starts.tolist()
    regions = {name: np.flatnonzero(cells).tolist() for name, cells in world.regions.items()}
    stored = (spec.mission, starts, regions, world.hard, world.digest)
    return hashlib.sha256(repr(stored).encode()).hexdigest()


def _load(file: Path) -> Result | None:
    if not file.exists():
        return None
    try:
        stored = read_stored(file, "trial", _VERSION)
        return TypeAdapter(Result).validate_python(stored.get("result"))
    except (InputError, ValidationError):
        kept = file.rename(unused_name(file))  # It may be a later release's.
        log.warning("%s cannot be read, so that trial is run again; it is kept as %s", file, kept)
        return None
