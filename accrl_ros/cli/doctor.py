"""Look at a live robot without moving it, and say what to change before `accrl robot`."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, Unsuccessful, add_scenario, add_settings, flag, given
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros import needing_ros
from accrl_ros.ros.launch.arguments import ARGUMENTS
from accrl_ros.util.escaping import escaped
from accrl_ros.util.wording import counted


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--policy", default="", help="the policy.json that the robot is to run")
    about = ARGUMENTS["robot"]["use_sim_time"].help
    parser.add_argument(flag("use_sim_time"), action="store_const", const=True, help=about)
    add_settings(parser, RobotSettings.declarations(), "the robot")


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)
    options = given(arguments, RobotSettings.declarations())
    RobotSettings(**options)  # This refuses a bad value before ROS starts.
    with needing_ros():
        from accrl_ros.ros.nodes.doctor import examine

    options |= given(arguments, ["use_sim_time"])
    findings = examine(spec, arguments.policy, options, arguments.ros_args)
    lines = []
    for name, (found, change) in findings.items():
        lines.append(escaped(f"{'FIX' if change else 'ok':4}{name:10} {found}"))
        if change:
            lines.append(escaped(f"{'':15}-> {change}"))
    changes = sum(finding.change is not None for finding in findings.values())
    lines.append(f"Change {counted(changes, 'thing')}." if changes else "The robot is ready.")
    checks = {name.lower(): finding._asdict() for name, finding in findings.items()}
    outcome = {"ready": not changes, "checks": checks}, "\n".join(lines)
    if changes:
        raise Unsuccessful(outcome, 1)
    return outcome
