"""A whole bench: from a plan to the files that it leaves."""

import os
from pathlib import Path

from accrl_ros.analysis.bench.plan import Plan
from accrl_ros.analysis.bench.summary import curve_rows, describe, summary_rows
from accrl_ros.analysis.bench.sweep import Comparison, Sweep
from accrl_ros.analysis.bench.workers import dask_workers, local_workers
from accrl_ros.analysis.routes import require_a_path
from accrl_ros.analysis.spreadsheet import write_csv
from accrl_ros.analysis.wording import Report
from accrl_ros.errors import CutShort, InputError
from accrl_ros.files import require_writable, write_atomically
from accrl_ros.progress import phase
from accrl_ros.scenario.loading import scenario_of
from accrl_ros.stopping import Stop, unless_stopped, work_is_safe


def bench(
    plan: Plan, out: str | None, jobs: int | None, scheduler: str | None
) -> tuple[Report, str]:
    """Returns the report, and the same in words."""
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, and has no use with --scheduler")
    for site in plan.sites.values():
        scenario = scenario_of(site)
        try:
            require_a_path(scenario)
        except InputError as error:
            raise InputError(f"{site.path}: {error}") from None
    folder = Path(os.path.expanduser(out or f"runs/bench{'-quick' * plan.quick}"))
    try:
        (folder / "trials").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None
    require_writable(folder / "summary.csv")

    with local_workers(jobs) if scheduler is None else dask_workers(scheduler) as workers:
        stop = Stop()
        sweep = Sweep(plan, folder / "trials", workers, stop)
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
    from accrl_ros.analysis.bench import plots  # matplotlib is slow to import

    files = [file for one in comparisons for file in plots.draw_comparison(one, folder)]
    return [*files, plots.draw_schedules(folder / "schedules.png")]
