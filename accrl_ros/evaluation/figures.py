"""The exact figures of a report: the optimum, a policy's satisfaction, and the learning curve."""

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.callbacks import Snapshot
from accrl_ros.util.parallel import in_threads
from accrl_ros.util.progress import phase
from accrl_ros.util.wording import Report

LAPS = 10


def unfinished_report(scenario: Scenario) -> Report:
    """The fields of `exact_report`, before they are worked out."""
    figures = ("optimum", "optimum_expected_moves", "satisfaction", "expected_moves")
    doors = [door.name for door in scenario.world.schedule.doors]
    return {"patrol": scenario.automaton.is_patrol, "doors": doors, **dict.fromkeys(figures)}


@phase("Working out the exact figures")
def exact_report(
    scenario: Scenario, evaluator: Evaluator, policy: Policy | None
) -> tuple[Report, Policy]:
    """The optimum and the `policy`'s satisfaction, and an optimal policy."""
    best, optimal_policy = evaluator.optimum()
    own = evaluator.figures(policy) if policy else None
    report = unfinished_report(scenario) | {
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


def learning_curve(evaluator: Evaluator, snapshots: list[Snapshot]) -> list[tuple[int, float]]:
    """Moves and exact satisfaction. Snapshots between two plans share a policy."""
    policies = {id(one.policy): one.policy for one in snapshots}
    with phase("Working out the learning curve") as progress:
        figures = in_threads(evaluator.satisfaction, list(policies.values()), progress)
    by_policy = dict(zip(policies, figures, strict=True))
    return [(one.moves, by_policy[id(one.policy)]) for one in snapshots]
