"""Look at a live robot without moving it, and say what to change before `accrl robot`."""

import re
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
    for name, (found, change, checked) in findings.items():
        mark = "FIX" if change else "ok" if checked else "?"
        lines.append(escaped(f"{mark:4}{name:10} {found}"))
        if change:
            lines.append(escaped(f"{'':15}-> {_with_options(change)}"))
    changes = sum(finding.change is not None for finding in findings.values())
    lines.append(f"Change {counted(changes, 'thing')}." if changes else "The robot is ready.")
    checks = {name.lower(): finding._asdict() for name, finding in findings.items()}
    outcome = {"ready": not changes, "checks": checks}, "\n".join(lines)
    if changes:
        raise Unsuccessful(outcome, 1)
    return outcome


def _with_options(advice: str) -> str:
    """The robot node names its parameters, which are options here."""

    def as_option(word: re.Match[str]) -> str:
        return flag(word[0]) if word[0] in ARGUMENTS["robot"] else word[0]

    return re.sub(r"\b[a-z]+_[a-z_]+", as_option, advice)
