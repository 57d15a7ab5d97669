"""Work out the optimum, and a policy's satisfaction, exactly."""

import logging
from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, add_scenario, scenario_in
from accrl_ros.util.errors import InputError

log = logging.getLogger(__name__)


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--policy", metavar="FILE", help="a policy.json to evaluate")
    parser.add_argument("--save-optimal", metavar="FILE", help="write an optimal policy here")


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_in(arguments)

    from accrl_ros.agents.policy import Policy
    from accrl_ros.evaluation.exact import Evaluator
    from accrl_ros.evaluation.figures import exact_report
    from accrl_ros.evaluation.routes import starts_with_a_path
    from accrl_ros.reporting.summary import describe_figures
    from accrl_ros.util.files import require_writable
    from accrl_ros.util.results import require_replaceable

    if arguments.save_optimal:
        require_writable(arguments.save_optimal)
        require_replaceable(arguments.save_optimal, "policy")
    policy = Policy.load(arguments.policy) if arguments.policy is not None else None
    report, optimal_policy = exact_report(scenario, Evaluator(scenario, policy), policy)
    if report["optimum"] == 0 and not starts_with_a_path(scenario):
        log.warning("no path from a start cell can satisfy the mission")
    if arguments.save_optimal:
        try:
            optimal_policy.save(arguments.save_optimal)
        except OSError as error:
            raise InputError(f"cannot write {arguments.save_optimal}: {error.strerror}") from None
    return report, describe_figures(report)
