"""What the commands report: the fields of `--json`, and the same in plain words."""

import math
from typing import Any

from accrl_ros.analysis.figures import Evaluator
from accrl_ros.learning.policy import Policy
from accrl_ros.mission.tables import START
from accrl_ros.scenario.loading import Scenario

Report = dict[str, Any]

LAPS = 10


def exact_report(
    scenario: Scenario, evaluator: Evaluator, policy: Policy | None
) -> tuple[Report, Policy]:
    """The optimum and the `policy`'s satisfaction, and an optimal policy."""
    best, optimal_policy = evaluator.optimum()
    own = evaluator.figures(policy) if policy else None
    report: Report = {
        "patrol": bool(scenario.automaton.ends_lap.any()),
        "optimum": best.probability,
        "optimum_expected_moves": best.expected_moves,
        "satisfaction": own.probability if own else None,
        "expected_moves": own.expected_moves if own else None,
    }
    if best.probability == 0 and report["patrol"]:
        report["laps"] = {
            "count": LAPS,
            "optimum": evaluator.chance_of_laps(LAPS),
            "policy": evaluator.chance_of_laps(LAPS, policy) if policy else None,
        }
    return report, optimal_policy


def check_report(scenario: Scenario, evaluator: Evaluator) -> Report:
    automaton, grid = scenario.automaton, scenario.world.grid
    return {
        "scenario": scenario.name,
        "mission": automaton.formula.text,
        "atoms": sorted(automaton.formula.atoms),
        "automaton_states": len(automaton),
        "rabin_pairs": int(automaton.good.any(axis=1).sum()),
        "feasible_letters": len(automaton.letters),
        "distance": int(automaton.distance[START]),
        "rows": grid.rows,
        "columns": grid.columns,
        "cell_size": grid.cell_size,
        "free_cells": int(grid.free.sum()),
        "start_cells": len(scenario.starts),
        "start_cells_with_a_path": evaluator.starts_with_a_path,
        "regions": {name: int(cells.sum()) for name, cells in scenario.world.regions.items()},
    }


def describe_check(report: Report) -> str:
    regions = ", ".join(f"{name} ({_count(n, 'cell')})" for name, n in report["regions"].items())
    starts = _count(report["start_cells"], "cell")
    if stranded := report["start_cells"] - report["start_cells_with_a_path"]:
        starts += f"; from {stranded:,} of them no path satisfies the mission"
    return "\n".join(
        [
            f"Mission    {report['mission']}",
            f"Automaton  {_count(report['automaton_states'], 'state')}, "
            f"{_count(report['rabin_pairs'], 'Rabin pair')}, "
            f"{_count(report['feasible_letters'], 'feasible letter')}; "
            f"{_count(report['distance'], 'hop')} from acceptance",
            f"World      {report['rows']} × {report['columns']} cells of "
            f"{report['cell_size']:g} m, {report['free_cells']:,} of them free",
            f"Regions    {regions or 'none'}",
            f"Starts     {starts}",
        ]
    )


def describe_figures(report: Report) -> str:
    lines, aim = [], "for its first lap" if report["patrol"] else "to get there"
    if report["satisfaction"] is not None:
        lines.append(
            f"The policy satisfies the mission with probability {rounded(report['satisfaction'])}"
            f"{_pace(report['expected_moves'], aim)}."
        )
    lines.append(
        f"The best possible policy has probability {rounded(report['optimum'])}"
        f"{_pace(report['optimum_expected_moves'], aim)}."
    )
    if laps := report.get("laps"):
        own = "" if laps["policy"] is None else f"{rounded(laps['policy'])} for this policy, and "
        lines.append(
            f"No policy keeps up this patrol for ever. The chance of completing {laps['count']} "
            f"laps is {own}{rounded(laps['optimum'])} at best."
        )
    return "\n".join(lines)


def describe_run(report: Report) -> str:
    how = [f"{report['learner']} learner", report["explore"], f"seed {report['seed']}"]
    lines = [
        f"Mission: {report['mission']}",
        f"{'Stopped early, after' if report['interrupted'] else 'Learned from'} "
        f"{_count(report['moves'], 'move')} in {report['learn_seconds']:.3g} s "
        f"({', '.join(filter(None, how))}).",
        f"{report['violations']:,} of {_count(report['episodes'], 'episode')} "
        "ended in a violation.",
    ]
    if report["converged"]:
        lines.append("The action values had stopped changing, within the tolerance.")
    if report["lower_bound"] is not None:
        lines.append(_describe_bound(report["lower_bound"], report["target"]))
    if "optimum" in report:
        lines += [describe_figures(report), f"Picture: {report['picture']}"]
    if report["model"]:
        lines.append(f"Model:   {report['model']}")
    return "\n".join([*lines, f"Policy:  {report['policy']}"])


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


def _describe_bound(bound: float, target: float | None) -> str:
    words = (
        f"From the moves alone, the policy's probability is at least {rounded_down(bound)}, "
        "with 95% confidence."
        if bound >= 0.001
        else "The moves alone do not yet show that the policy can succeed: its lower bound is 0."
    )
    if target is None:
        return words
    return f"{words} That {'meets' if bound >= target else 'falls short of'} the target {target:g}."


def rounded_down(probability: float) -> str:
    return f"{math.floor(probability * 1000) / 1000:.3f}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def rounded(probability: float) -> str:
    """Three digits, or as many more as it takes not to look like a certainty."""
    digits = 3
    while probability < 1 and float(f"{probability:.{digits}g}") == 1:
        digits += 1
    return f"{probability:.{digits}g}"


def _pace(moves: float | None, aim: str) -> str:
    if not moves or moves < 0.5:
        return ""
    amount = _count(round(moves), "move") if moves < 1e9 else f"{moves:.0e} moves"
    return f", taking {amount} on average {aim}"
