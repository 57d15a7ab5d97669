"""A whole bench: from an experiment to the files that it leaves."""

import csv
from contextlib import closing
from pathlib import Path

from accrl_ros.evaluation.bench.experiment import Experiment
from accrl_ros.evaluation.bench.summary import curve_rows, describe, summary_rows
from accrl_ros.evaluation.bench.sweep import Comparison, Sweep
from accrl_ros.evaluation.bench.workers import dask_workers, local_workers
from accrl_ros.evaluation.routes import require_a_path
from accrl_ros.reporting.spreadsheet import as_cell, write_csv
from accrl_ros.scenario.loading import scenario_of
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import write_atomically
from accrl_ros.util.folders import RunFolder
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop, unless_stopped, work_is_safe
from accrl_ros.util.wording import Report

_RESULTS = ("curves.csv", "summary.csv", "summary.md", "schedules.png")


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
    usual = "runs/bench-quick" if experiment.quick else "runs/bench"
    with closing(RunFolder(out or usual, "bench", _RESULTS)) as folder:
        _make_way_for_plots(folder, experiment)
        return _run(experiment, folder, jobs, scheduler)


def _make_way_for_plots(folder: RunFolder, experiment: Experiment) -> None:
    """An earlier bench's plots go with its tables. Any other picture may be a scenario's map."""
    earlier = set[str]()
    summary = folder.path / "summary.csv"
    if summary.is_file():
        with summary.open(encoding="utf-8", errors="replace", newline="") as file:
            earlier = {row.get("scenario") or "" for row in csv.DictReader(file)}
    for picture in folder.path.glob("*.png"):
        scenario = picture.stem.removesuffix(".variants")
        if as_cell(scenario) in earlier:
            folder.replaces.add(picture.name)
        elif scenario in experiment.specs:
            raise InputError(
                f"a plot would take the place of {picture}, which is from no earlier bench; give "
                "another folder as --out"
            )


def _run(
    experiment: Experiment, out: RunFolder, jobs: int | None, scheduler: str | None
) -> tuple[Report, str]:
    folder = out.path
    (folder / "trials").mkdir(exist_ok=True)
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
    with out.writing() as hidden:
        write_csv(hidden / "curves.csv", curve_rows(comparisons))
        write_csv(hidden / "summary.csv", rows)
        write_atomically(hidden / "summary.md", describe(rows))
        plots = unless_stopped("the plots", lambda: _draw(comparisons, hidden), grace=0.0) or []
        for unfinished in set(hidden.glob("*.png")).difference(plots):
            unfinished.unlink()
    report = {
        "trials": sweep.total,
        "resumed": sweep.resumed,
        "summary": rows,
        "folder": str(folder),
        "plots": [str(folder / plot.name) for plot in plots],
    }
    resumed = f", {sweep.resumed:,} of them from an earlier command" if sweep.resumed else ""
    ending = escaped(f"{sweep.total:,} trials{resumed}. Tables and plots: {folder}")
    return report, f"{describe(rows)}\n{ending}"


@phase("Drawing the plots")
def _draw(comparisons: list[Comparison], folder: Path) -> list[Path]:
    from accrl_ros.reporting import bench_plots as plots  # matplotlib is slow to import

    files = [file for one in comparisons for file in plots.draw_comparison(one, folder)]
    return [*files, plots.draw_schedules(folder / "schedules.png")]
