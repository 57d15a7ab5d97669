"""Say how a scenario was read."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, add_scenario


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)

    from accrl_ros.reporting.check import check_report, describe_check
    from accrl_ros.scenario.loading import scenario_of

    report = check_report(scenario_of(spec), spec)
    return report, describe_check(report, spec.world)
