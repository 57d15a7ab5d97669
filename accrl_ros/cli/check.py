"""Say how a scenario was read."""

import logging
from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, add_scenario


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)

    from accrl_ros.reporting.check import check_report, describe_check
    from accrl_ros.scenario.loading import scenario_of

    scenario = scenario_of(spec)
    report = check_report(scenario, spec)
    if spec.map:  # Any other world is seldom a real robot's.
        from accrl_ros.robot.narrow_places import narrow_places

        for words in narrow_places(spec.world, scenario.automaton, scenario.starts):
            logging.warning("%s", words)
    return report, describe_check(report, spec.world)
