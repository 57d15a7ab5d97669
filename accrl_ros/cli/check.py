"""Say how a scenario was read."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, add_scenario, scenario_in


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_in(arguments)

    from accrl_ros.reporting.check import check_report, describe_check

    report = check_report(scenario)
    return report, describe_check(report, scenario.world)
