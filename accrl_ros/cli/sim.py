"""Learn over ROS, with a simulator and a monitor."""

from argparse import ArgumentParser, Namespace

from accrl_ros.agents.settings import OVERRIDES
from accrl_ros.cli.options import (
    Outcome,
    add_record,
    add_scenario,
    add_settings,
    given,
    scenario_in,
)
from accrl_ros.ros import needing_ros
from accrl_ros.ros.launch.arguments import ARGUMENTS, picked


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser, nargs="?", default="case1")
    add_record(parser)
    add_settings(parser, picked("learner", "out") | picked("simulator", "rate"))
    about = "for the three nodes (default: 1)"
    parser.add_argument("--processes", type=int, choices=(1, 3), default=1, help=about)
    about = ARGUMENTS["sim"]["network"].help
    parser.add_argument("--network", action="store_true", help=about)
    add_settings(parser, OVERRIDES, "learning")


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_in(arguments)
    with needing_ros():
        from accrl_ros.ros.launch.commands import simulate

    chosen = given(arguments, ARGUMENTS["sim"])
    return simulate(scenario, chosen, arguments.processes, arguments.ros_args)
