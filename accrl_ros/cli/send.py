"""Send a mission to a robot that serves goals, and wait for the result."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, Unsuccessful, add_settings, given
from accrl_ros.ros import needing_ros
from accrl_ros.util.settings import Declared, setting
from accrl_ros.util.wording import counted

_EXIT_STATUS = {"aborted": 1, "canceled": 130}


class _Goal(Declared):
    laps: int = setting(0, "A patrol ends after so many. 0 is never.", ge=0, lt=2**32)
    min_probability: float = setting(0.0, "With less, the robot does not set off.", ge=0, le=1)
    deadline: float = setting(0.0, "For the run, or each lap. 0 is none.", "s", ge=0, lt=1e9)
    queue: bool = setting(False, "Wait for the goals before it, and replace none.")
    priority: int = setting(0, "A higher one goes first. It also queues.", gt=-(2**31), lt=2**31)
    best_effort: bool = setting(False, "Leave out the parts that are out of reach.")


def add_options(parser: ArgumentParser) -> None:
    about = "an LTL formula; default: the scenario's"
    parser.add_argument("mission", metavar="MISSION", nargs="?", default="", help=about)
    add_settings(parser, _Goal.declarations())
    about = "which one, where a real robot and a rehearsal both run"
    parser.add_argument("--to", choices=("real", "rehearsal"), default="", help=about)


def run(arguments: Namespace) -> Outcome:
    goal = _Goal(**given(arguments, _Goal.declarations()))
    with needing_ros():
        from accrl_ros.ros.nodes.client import send

    terms = goal.given(_Goal.declarations())
    report = send(arguments.mission, terms, arguments.to, arguments.ros_args)
    status = report["status"]
    moves = counted(report["moves"], "move")
    outcome = report, f"{status.capitalize()} after {moves}: {report['message']}"
    if status in _EXIT_STATUS:
        raise Unsuccessful(outcome, _EXIT_STATUS[status])
    return outcome
