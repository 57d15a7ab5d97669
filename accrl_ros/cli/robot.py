"""Learn on a real robot, and then carry out the mission, or serve goals."""

from argparse import ArgumentParser, Namespace

from accrl_ros.agents.settings import OVERRIDES
from accrl_ros.cli.options import (
    Outcome,
    Unsuccessful,
    add_record,
    add_scenario,
    add_settings,
    flag,
    given,
)
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros import needing_ros
from accrl_ros.ros.launch.arguments import ARGUMENTS, picked
from accrl_ros.util.errors import InputError


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_record(parser)
    add_settings(parser, picked("performer", "out", "policy", "runs"))
    for name in ("use_sim_time", "simulate", "ideal", "serve"):
        about = ARGUMENTS["robot"][name].help
        parser.add_argument(flag(name), action="store_const", const=True, help=about)
    add_settings(parser, RobotSettings.declarations(), "the robot")
    add_settings(parser, OVERRIDES, "learning")


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)
    unused = [name for name in given(arguments, OVERRIDES) if name != "deadline"]
    if arguments.policy and unused:
        raise InputError(f"--policy learns nothing, so it has no use for {flag(unused[0])}")
    if arguments.serve and arguments.runs is not None:
        raise InputError("--serve runs once for each goal, so it has no use for --runs")
    with needing_ros():
        from accrl_ros.ros.launch.commands import bring_up

    report, words = bring_up(spec, given(arguments, ARGUMENTS["robot"]), arguments.ros_args)
    # A server has told each goal's client how that goal ended.
    has_failed = report["completed"] < report["runs"] or report["late"]
    if has_failed and not arguments.serve:
        raise Unsuccessful((report, words), 1)
    return report, words
