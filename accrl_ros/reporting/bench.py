"""A whole bench: from an experiment to the files that it leaves."""

import os
from pathlib import Path

from accrl_ros.evaluation.bench.experiment import Experiment
from accrl_ros.evaluation.bench.summary import curve_rows, describe, summary_rows
from accrl_ros.evaluation.bench.sweep import Comparison, Sweep
from accrl_ros.evaluation.bench.workers import dask_workers, local_workers
from accrl_ros.evaluation.routes import require_a_path
from accrl_ros.reporting.spreadsheet import write_csv
from accrl_ros.scenario.loading import scenario_of
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.files import require_writable, write_atomically
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop, unless_stopped, work_is_safe
from accrl_ros.util.wording import Report


def bench(
    experiment: Experiment, out: str | None, jobs: int | None, scheduler: str | None
) -> tuple[Report, str]:
    """Returns the report, and the same in words."""
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, and has no use with --scheduler")
    for spec in experiment.specs.values():
        scenario = scenario_of(spec)
        try:
            require_a_path(scenario)
        except InputError as error:
            raise InputError(f"{spec.path}: {error}") from None
    folder = Path(os.path.expanduser(out or f"runs/bench{'-quick' * experiment.quick}"))
    try:
        (folder / "trials").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    require_writable(folder / "summary.csv")

    with local_workers(jobs) if scheduler is None else dask_workers(scheduler) as workers:
        stop = Stop()
        sweep = Sweep(experiment, folder / "trials", workers, stop)
        try:
            comparisons = sweep.run()
        except InterruptedError:
            raise CutShort(
                f"stopped after {sweep.done:,} of {sweep.total:,} trials, which are kept in "
                f"{folder}; the same command goes on from there"
            ) from None
    work_is_safe()

    rows = list(summary_rows(comparisons))
    write_csv(folder / "curves.csv", curve_rows(comparisons))
    write_csv(folder / "summary.csv", rows)
    write_atomically(folder / "summary.md", describe(rows))
    plots = unless_stopped("the plots", lambda: _draw(comparisons, folder), grace=0.0) or []
    report = {
        "trials": sweep.total,
        "resumed": sweep.resumed,
        "summary": rows,
        "folder": str(folder),
        "plots": list(map(str, plots)),
    }
    resumed = f", {sweep.resumed:,} of them from an earlier command" if sweep.resumed else ""
    return report, f"{describe(rows)}\n{sweep.total:,} trials{resumed}. Tables and plots: {folder}"


@phase("Drawing the plots")
def _draw(comparisons: list[Comparison], folder: Path) -> list[Path]:
    from accrl_ros.reporting import bench_plots as plots  # matplotlib is slow to import

    files = [file for one in comparisons for file in plots.draw_comparison(one, folder)]
    return [*files, plots.draw_schedules(folder / "schedules.png")]
