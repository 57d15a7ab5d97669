"""Learn the same without ROS, at full speed."""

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
from accrl_ros.ros.launch.arguments import picked


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_record(parser)
    add_settings(parser, picked("learner", "out"))
    add_settings(parser, OVERRIDES, "learning")


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_in(arguments)
    settings = scenario.settings.but(**given(arguments, OVERRIDES))

    from accrl_ros.reporting.summary import describe_run
    from accrl_ros.reporting.training_run import train

    report = train(scenario, settings, arguments.out, arguments.bag)
    return report, describe_run(report)
