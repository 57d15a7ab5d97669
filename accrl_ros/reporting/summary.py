"""The fields of `--json`, in plain words."""

from accrl_ros.util.escaping import as_lines, escaped
from accrl_ros.util.wording import Report, counted, out_of_violations, rounded, rounded_down

_FAR = 0.9  # of the optimum
_WHAT_TO_TRY = (
    "The paper's learner improves slowly. Try `--learner planning` (`learner:=planning`), "
    "or far more `--moves` at `--rate-decay 0.6`."
)
_LEAST_BOUND = 0.001  # that does not print as 0
_MOST_LISTED = 30  # regions entered, and events
_MOST_CHANGES = 5
_FILES = {
    "report": "Report:",
    "picture": "Picture:",
    "bag": "Bag:",
    "model": "Model:",
    "policy": "Policy:",
}


def condition_of(report: Report) -> str:
    """Return the words that must follow one of its exact probabilities."""
    return " while every door is open" if report["doors"] else ""


def describe_figures(report: Report) -> str:
    lines = []
    aim = "for its first lap" if report["patrol"] else "to get there"
    doors = condition_of(report)
    if report["satisfaction"] is not None:
        lines.append(
            f"The policy satisfies the mission with probability {rounded(report['satisfaction'])}"
            f"{doors}{_pace(report['expected_moves'], aim)}."
        )
    lines.append(
        f"The best possible policy has probability {rounded(report['optimum'])}"
        f"{doors}{_pace(report['optimum_expected_moves'], aim)}."
    )
    if laps := report.get("laps"):
        own = "" if laps["policy"] is None else f"{rounded(laps['policy'])} for this policy, and "
        lines.append(
            f"No policy keeps up this patrol for ever. The chance of completing {laps['count']} "
            f"laps is {own}{rounded(laps['optimum'])} at best."
        )
    return "\n".join(lines)


def describe_run(report: Report, files: bool = True) -> str:
    how = [f"{report['learner']} learner", report["explore"], f"seed {report['seed']}"]
    lines = [
        f"Mission: {report['mission']}",
        f"{'Stopped early, after' if report['interrupted'] else 'Learned from'} "
        f"{counted(report['moves'], 'move')} in {report['learn_seconds']:.3g} s "
        f"({', '.join(filter(None, how))}).",
        f"{report['violations']:,} of {counted(report['episodes'], 'episode')} "
        "ended in a violation.",
    ]
    if (report["model_moves"] or 0) > report["moves"]:
        in_all = counted(report["model_moves"], "move")
        lines.append(f"With those of runs, goals and earlier learning, the model has {in_all}.")
    if report["out_of_violations"]:
        lines.append(out_of_violations(report["max_violations"], report["moves"]))
    lines += _describe_changes(report["changes"])
    lines += _describe_signals(report["signals"])
    lines += (_describe_task(*one) for one in report["tasks"].items())
    lines += _describe_the_building(report["passages"], report["slow_stretches"])
    if timed := report["timed_runs"]:
        lines.append(_describe_timed_runs(timed, report["deadline"]))
    if report["converged"]:
        lines.append("The action values had stopped changing, within the tolerance.")
    if report["inherited"]:
        lines.append("There are no bounds, since the model has moves from another world.")
    if passage := report["passage_on_the_way"]:
        lines.append(
            f"There is no lower bound, since the policy leads through {passage}, which has been "
            "shut. The run bound rests on timed runs alone."
        )
    if report["lower_bound"] is not None:
        lines.append(_describe_lower_bound(report))
    if report["run_bound"] is not None:
        lines.append(_describe_run_bound(report))
    if report.get("optimum") is not None:
        lines += describe_figures(report).splitlines()
        if report["explore"] and report["satisfaction"] < _FAR * report["optimum"]:
            lines.append(_WHAT_TO_TRY)
    if files:
        lines += describe_files(report)
    return as_lines(lines)


def describe_files(report: Report) -> list[str]:
    lines = []
    for field, heading in _FILES.items():
        if report.get(field):
            lines.append(escaped(f"{heading:9}{report[field]}"))
    return lines


def describe_comparison(reports: list[Report]) -> str:
    """Runs in one world, as a table."""
    lines = [
        f"Mission: {reports[0]['mission']}",
        f"{'learner':10}{'moves':>8}{'violations':>12}{'satisfaction':>14}{'95% bound':>11}",
    ]
    for report in reports:
        bound = "none" if report["lower_bound"] is None else rounded_down(report["lower_bound"])
        lines.append(
            f"{report['learner']:10}{report['moves']:8,}{report['violations']:12,}"
            f"{report['satisfaction']:14.3f}{bound:>11}"
        )
    return "\n".join([*lines, f"{'optimum':30}{reports[0]['optimum']:14.3f}"])


def describe_verdict(report: Report) -> str:
    lines = []
    if (runs := sum(report["verdicts"].values())) > 1:
        tally = ", ".join(f"{count:,} {verdict}" for verdict, count in report["verdicts"].items())
        lines.append(f"Of {runs:,} runs: {tally}.")
        lines += _describe_broken_runs(report["runs"])
        which = "The last one" if report["run"] == runs else f"Run {report['run']:,}"
        lines.append(f"{which}, for {report['mission']}:")
    laps = f", after {counted(report['laps'], 'lap')}" if report["laps"] else ""
    doubt = ", but in doubt" if report["doubt"] else ""
    lines.append(f"Verdict: {report['verdict']}{laps}{doubt}")
    if broken := report["violation"]:
        at = " and ".join(broken["regions"]) or "no region"
        if broken["signals"]:
            at += f", with {' and '.join(broken['signals'])} on"
        lines.append(
            f"Broken:  {broken['part']} ({broken['words']}), at {broken['time']:.1f} s, at "
            f"({broken['x']:.2f}, {broken['y']:.2f}) in {at}"
        )
        if broken["between_poses"]:
            lines[-1] += f", on the line between two poses {broken['between_poses']:g} m apart"
    if wrong_way := _listed(report["wrong_way"], "{region}"):
        lines.append(f"Against: the one-way region {wrong_way}")
    if report["doubt"]:
        lines.append(f"Doubt:   {report['doubt']}")
    lines.append(f"Entered: {_listed(report['entries'], '{region}') or 'no region'}")
    if events := _listed(report["events"], "{name} {event}"):
        lines.append(f"Events:  {events}")
    return as_lines(lines)


def _describe_broken_runs(runs: list[Report]) -> list[str]:
    kinds = {"violation": "Violated", "wrong_way": "Against a one-way region"}
    lines = []
    for key, words in kinds.items():
        if numbers := [f"{run['run']:,}" for run in runs if run[key]]:
            more = ", ..." if len(numbers) > _MOST_LISTED else ""
            lines.append(f"{words}: run {', '.join(numbers[:_MOST_LISTED])}{more} (see --run N)")
    return lines


def _listed(moments: list[Report], what: str) -> str:
    listed = [f"{what.format(**one)} at {one['time']:.1f} s" for one in moments]
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED:,} more"]
    return ", ".join(listed)


def _describe_changes(changes: list[Report]) -> list[str]:
    if not changes:
        return []
    times = counted(len(changes), "time")
    latest = changes[-_MOST_CHANGES:]
    return [
        f"The world was seen to change {times}{'' if latest == changes else ', of late'}:",
        *(f"  After {counted(one['move'], 'move')}, {one['words']}." for one in latest),
    ]


def _describe_the_building(passages: list[Report], stretches: list[Report]) -> list[str]:
    lines = []
    for passage in sorted(passages, key=lambda one: -one["seen_shut"])[:_MOST_CHANGES]:
        shares = [share for day in passage["shut"] for share in day]
        how_often = f"{max(shares):.0%} of the time"
        if passage["pattern"] != "constant":
            how_often = f"{min(shares):.0%} to {how_often}, by the hour"
        lines.append(f"It has learned that {passage['name']} is shut {how_often}.")
    if len(passages) > _MOST_CHANGES:
        lines.append(f"The report has {counted(len(passages) - _MOST_CHANGES, 'passage')} more.")
    if stretches:
        most = max(slowdown for one in stretches for day in one["slowdown"] for slowdown in day)
        where = counted(len(stretches), "stretch", "stretches")
        lines.append(
            f"On {where} of floor the robot takes up to {most:.1f} times as long as usual."
        )
    return lines


def _describe_timed_runs(timed: Report, deadline: float | None) -> str:
    words = f"In a simulated week, {timed['completed']} of {timed['runs']} runs were completed"
    if timed["seconds"] is not None:
        words += f", in {timed['seconds']:.0f} s on average"
    late = f" Of those, {timed['late']} missed the deadline of {deadline:g} s." if deadline else ""
    return f"{words}.{late}"


def _describe_signals(rules: list[Report]) -> list[str]:
    """Of each signal, the rules by which it has changed."""
    said: dict[str, list[str]] = {rule["signal"]: [] for rule in rules}
    for rule in (rule for rule in rules if rule["times"]):
        how = " ".join(filter(None, [rule["turns"], rule["when"]]))
        said[rule["signal"]].append(
            f"{how} at {rule['times']:,} of {counted(rule['steps'], 'step')}"
        )
    return [
        f"The signal {name} turned {'; '.join(ways)}."
        if ways
        else f"The model has no step in which the signal {name} changed."
        for name, ways in said.items()
    ]


def _describe_task(name: str, tried: Report) -> str:
    if not (tries := tried["successes"] + tried["failures"]):
        return f"The task {name} was never tried, and is expected to work."
    taking = f", taking {tried['seconds']:.1f} s a try" if tried["seconds"] else ""
    return (
        f"The task {name} succeeded in {tried['successes']:,} of {counted(tries, 'try', 'tries')}"
        f"{taking}."
    )


def _describe_lower_bound(report: Report) -> str:
    bound = report["lower_bound"]
    words = (
        f"From the moves alone, the policy's probability is at least {rounded_down(bound)}, "
        "with 95% confidence."
        if bound >= _LEAST_BOUND
        else "The moves alone do not yet show that the policy succeeds over an infinite run: its "
        "lower bound is 0."
    )
    return words + _beside_the_target(bound, report["target"])


def _describe_run_bound(report: Report) -> str:
    bound = report["run_bound"]
    aim = "its next lap" if report["patrol"] else "the mission"
    event = f"a run completes {aim} within {counted(report['horizon'], 'move')}"
    if report["deadline"]:
        event += f" and {report['deadline']:g} s"
    words = (
        f"The chance that {event} is at least {rounded_down(bound)}, with 95% confidence."
        if bound >= _LEAST_BOUND
        else f"The moves alone do not yet show that {event}: the run bound is 0."
    )
    return words + _beside_the_target(bound, report["run_target"])


def _beside_the_target(bound: float, target: float | None) -> str:
    if target is None:
        return ""
    return f" That {'meets' if bound >= target else 'falls short of'} the target {target:g}."


def _pace(moves: float | None, aim: str) -> str:
    if not moves or moves < 0.5:
        return ""
    amount = counted(round(moves), "move") if moves < 1e9 else f"{moves:.0e} moves"
    return f", taking {amount} on average {aim}"
