"""`accrl log`: a robot's runs, from its journal."""

import os
import time
from collections import defaultdict
from pathlib import Path

from accrl_ros.goals.journal import JOURNAL, Entry, entries_in
from accrl_ros.util.errors import NEXT_LINE, InputError
from accrl_ros.util.escaping import as_lines
from accrl_ros.util.wording import Report, lasting

_FIRST_DATE = 1e8  # An earlier ROS time is a simulator's, which counts from its start.
_MOST_LISTED = 50


def log_of(source: str | None, run: int | None, is_whole: bool) -> tuple[Report, str]:
    """Return the list of the runs, or else one run's entries, and the same in words."""
    file = _find(source)
    entries = defaultdict[int, list[Entry]](list)
    is_open = False
    stop = None
    for entry in entries_in(file):
        if entry.run is not None:
            entries[entry.run].append(entry)
        if entry.run == run:
            is_open = entry.event != "verdict"
        elif run and is_open and entry.run is None:  # Such as a restart, and what came of it.
            entries[run].append(entry)
        if entry.event in ("stop", "start"):
            stop = entry.words if entry.words.startswith("stopped") else None
    if run is None:
        runs = [_summary(number, own) for number, own in sorted(entries.items())]
        lines = _listed(runs, file, is_whole)
        lines += [f"At the last entry the robot was {stop}"] if stop else []
        return {"journal": str(file), "runs": runs}, as_lines(lines)
    if run not in entries:
        held = f"runs {min(entries)} to {max(entries)}" if entries else "no run"
        raise InputError(f"there is no run {run}; {file} has {held}")
    summary = _summary(run, entries[run])
    report = {"journal": str(file), **summary}
    report["entries"] = [one.model_dump(exclude_none=True) for one in entries[run]]
    return report, _told(summary, entries[run])


def _find(source: str | None) -> Path:
    if source is None:
        files = list(Path("runs").glob(f"*/{JOURNAL}"))
        if not files:
            raise InputError("no folder under runs/ has a journal; name the robot's `out` folder")
        return max(files, key=lambda file: file.stat().st_mtime)
    path = Path(os.path.expanduser(source))
    return path / JOURNAL if path.is_dir() else path


def _summary(number: int, entries: list[Entry]) -> Report:
    """The journal may have lost the beginning of an old run."""
    goal = next((one for one in entries if one.event == "goal"), entries[0])
    end = next((one for one in entries if one.event == "verdict"), None)
    return {
        "run": number,
        "kind": goal.kind,
        "mission": goal.mission,
        "time": goal.time,
        "seconds": end and round(end.time - goal.time, 1),
        "verdict": end and end.verdict,
        "succeeded": end and end.succeeded,
        "message": end and end.words,
    }


def _listed(runs: list[Report], file: Path, is_whole: bool) -> list[str]:
    shown = runs if is_whole else runs[-_MOST_LISTED:]
    lines = [f"The runs in {file}:" if runs else f"{file} has no run."]
    if len(shown) < len(runs):
        lines.append(f"({len(runs) - len(shown):,} earlier ones are listed with --all)")
    for one in shown:
        kind = "goal" if one["kind"] == "sent" else one["kind"] or "?"
        lines.append(
            f"{one['run']:>5}  {_moment(one['time'])}  {kind:<4}  {one['mission'] or '?'}: "
            f"{_outcome(one)}"
        )
    return lines


def _told(summary: Report, entries: list[Entry]) -> str:
    lines = [f"Run {summary['run']}, {summary['mission'] or '?'}: {_outcome(summary)}"]
    for entry in entries:
        place = "" if entry.x is None else f"({entry.x:.1f}, {entry.y:.1f})"
        labels = f" [{', '.join(entry.labels)}]" if entry.labels else ""
        lines.append(f"{_moment(entry.time)}  {place:<14} {_first_line(entry.words)}{labels}")
    return as_lines(lines)


def _outcome(summary: Report) -> str:
    if summary["message"] is None:
        return "open"
    how = "succeeded" if summary["succeeded"] else "ended"
    return f"{how} after {lasting(max(summary['seconds'], 0))}; {_first_line(summary['message'])}"


def _first_line(words: str) -> str:
    """The further lines of an error point at a place in the mission."""
    return words.partition(NEXT_LINE)[0]


def _moment(stamp: float) -> str:
    if not _FIRST_DATE < stamp < 2**33:
        return f"{stamp:9.1f} s"
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(stamp))
