"""The command line. Each command imports what it needs, so that `--help` is quick."""

import argparse
import json
import logging
from typing import TYPE_CHECKING, Any, get_args

from accrl_ros.errors import InputError
from accrl_ros.learning.settings import Explore, LearnerName
from accrl_ros.progress import if_slow

if TYPE_CHECKING:
    from accrl_ros.learning.settings import Settings
    from accrl_ros.scenario.loading import Scenario

Outcome = tuple[dict[str, Any], str]
"""A command's report, and the same in words."""


def run(argv: list[str]) -> None:
    ours = argv.index("--ros-args") if "--ros-args" in argv and argv[0] == "sim" else len(argv)
    arguments = _parser().parse_args(argv[:ours])
    arguments.ros_args = argv[ours:]

    from accrl_ros.scenario.loading import load_scenario

    report, words = arguments.command(load_scenario(arguments.scenario), arguments)
    print(json.dumps(report) if arguments.json else words)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="accrl", description="Learn the policy most likely to satisfy a mission in LTL."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Any, summary: str, **scenario: Any) -> argparse.ArgumentParser:
        name = function.__name__.lstrip("_")
        options = commands.add_parser(name, help=summary, description=f"{name}: {summary}.")
        options.set_defaults(command=function)
        where = "a YAML file, or a shipped name: office, case1 to case4, case1-20, case1-50, ..."
        options.add_argument("scenario", metavar="SCENARIO", help=where, **scenario)
        options.add_argument("--json", action="store_true", help="print one JSON object")
        return options

    sim = command(
        _sim, "learn over ROS, with a simulator and a monitor", nargs="?", default="case1"
    )
    train = command(_train, "learn the same without ROS, at full speed")
    for options in (sim, train):
        options.add_argument(
            "--learner",
            choices=get_args(LearnerName),
            help="default: the scenario's, or else planning",
        )
        options.add_argument(
            "--explore", choices=get_args(Explore), help="for the paper's learner; default: biased1"
        )
        options.add_argument(
            "--moves", type=int, help="the budget; the default grows with the world"
        )
        options.add_argument("--episodes", type=int, help="stop after this many episodes")
        options.add_argument(
            "--target",
            type=float,
            metavar="P",
            help="stop once the 95%% lower bound on satisfaction is P",
        )
        options.add_argument(
            "--model",
            metavar="FILE",
            help="start from an earlier run's model.json, for any mission",
        )
        options.add_argument("--seed", type=int, help="for the learner and the slips; default: 0")
        options.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    sim.add_argument("--rate", type=float, default=0.0, help="actions a second; default: flat out")
    sim.add_argument(
        "--processes", type=int, choices=(1, 3), default=1, help="for the three nodes; default: 1"
    )
    sim.epilog = "Anything from --ros-args on goes to the nodes, as in --ros-args -r __ns:=/one."

    evaluate = command(_evaluate, "work out the optimum, and a policy's satisfaction, exactly")
    evaluate.add_argument("--policy", metavar="FILE", help="a policy.json to evaluate")
    evaluate.add_argument("--save-optimal", metavar="FILE", help="write an optimal policy here")
    command(_check, "say how a scenario was read")
    return parser


def _settings(scenario: "Scenario", arguments: argparse.Namespace) -> "Settings":
    names = ("learner", "explore", "moves", "episodes", "target", "model", "seed")
    return scenario.settings.but(**{name: getattr(arguments, name) for name in names})


def _sim(scenario: "Scenario", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.report import describe_run
    from accrl_ros.nodes import needing_ros

    with needing_ros():
        from accrl_ros.nodes.sim import simulate

    settings = _settings(scenario, arguments)
    report = simulate(
        scenario, settings, arguments.out, arguments.rate, arguments.processes, arguments.ros_args
    )
    return report, describe_run(report)


def _train(scenario: "Scenario", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.report import describe_run
    from accrl_ros.analysis.run import train

    report = train(scenario, _settings(scenario, arguments), arguments.out)
    return report, describe_run(report)


def _evaluate(scenario: "Scenario", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.figures import Evaluator
    from accrl_ros.analysis.report import describe_figures, exact_report
    from accrl_ros.learning.policy import Policy

    policy = Policy.load(arguments.policy) if arguments.policy is not None else None
    evaluator = Evaluator(scenario)
    with if_slow("Working out the exact figures."):
        report, optimal_policy = exact_report(scenario, evaluator, policy)
    if report["optimum"] == 0 and not evaluator.starts_with_a_path:
        logging.warning("no path from a start cell can satisfy the mission")
    if arguments.save_optimal:
        try:
            optimal_policy.save(arguments.save_optimal)
        except OSError as error:
            raise InputError(f"cannot write {arguments.save_optimal}: {error.strerror}") from None
    return report, describe_figures(report)


def _check(scenario: "Scenario", _arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.figures import Evaluator
    from accrl_ros.analysis.report import check_report, describe_check

    evaluator = Evaluator(scenario)
    evaluator.require_a_path()
    report = check_report(scenario, evaluator)
    return report, describe_check(report)
