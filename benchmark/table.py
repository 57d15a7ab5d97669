"""What a benchmark is: a function that gives the rows of one table in the manual."""

import logging
import multiprocessing
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

Rows = Iterable[Sequence[object]]


class Bench(NamedTuple):
    """What a table may use. Each worker of the `pool` has a ROS domain of its own.

    Attributes:
        scratch: an empty folder.
        is_quick: each row has just one trial, which shows only that the benchmark works.
        times: by this the usual number of trials is multiplied.
    """

    pool: ProcessPoolExecutor
    scratch: Path
    is_quick: bool
    times: int

    def seeds(self, first: int, count: int) -> range:
        return range(first, first + (1 if self.is_quick else count * self.times))

    def each(self, seeds: range, measure: Callable[..., Any], *arguments: object) -> list[Any]:
        """Return `measure(*arguments, seed)` for each seed, worked out on all the cores."""
        return list(self.pool.map(partial(measure, *arguments), seeds))


class Table(NamedTuple):
    columns: list[str]
    rows: Callable[[Bench], Rows]


TABLES: dict[str, Table] = {}


def table(columns: str) -> Callable[[Callable[[Bench], Rows]], None]:
    """Make a function a table, under its name with dashes. Bars part the `columns`."""

    def register(rows: Callable[[Bench], Rows]) -> None:
        TABLES[rows.__name__.replace("_", "-")] = Table(columns.split(" | "), rows)

    return register


def new_pool(for_each_core: float = 1.0) -> ProcessPoolExecutor:
    """The workers take the ROS domains after this process's own."""
    context = multiprocessing.get_context("spawn")
    workers = int(for_each_core * len(os.sched_getaffinity(0)))
    domains = context.Queue()
    for number in range(1, workers + 1):
        domains.put((int(os.environ["ROS_DOMAIN_ID"]) + number) % 100 + 1)
    return ProcessPoolExecutor(workers, context, _set_up_worker, (domains,))


def _set_up_worker(domains: Any) -> None:
    os.environ["ROS_DOMAIN_ID"] = str(domains.get())
    logging.disable()
    warnings.simplefilter("ignore", UserWarning)  # Such as of a region that was never found.
