"""The command line. Each command's module has `add_options`, and `run`, which imports the rest."""

import importlib
import re
import sys
from argparse import ArgumentParser
from typing import NoReturn

from accrl_ros.cli.options import Unsuccessful, show
from accrl_ros.util.escaping import escaped

_COMMANDS = (
    "edit",
    "sim",
    "train",
    "robot",
    "doctor",
    "send",
    "log",
    "replay",
    "evaluate",
    "check",
    "export",
    "bench",
)
_ON_ROS = ("sim", "robot", "doctor", "send", "replay")
_ROS_ARGS = "Anything from --ros-args on goes to the nodes, as in --ros-args -r __ns:=/one."
_LIKE_A_SCENARIO = re.compile(r".*\.ya?ml|office|inspection|case\d(-\w+)*", re.IGNORECASE)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """The message may quote the names of files that a shell has filled in."""
        super().error(escaped(message))


def run(argv: list[str]) -> None:
    ours = argv.index("--ros-args") if "--ros-args" in argv and argv[0] in _ON_ROS else len(argv)
    words = argv[:ours]
    for before, word in enumerate(words[1:]):
        if words[before] == "--record" and _LIKE_A_SCENARIO.fullmatch(word):
            words[before] = "--record="  # the scenario is not the bag's name
    arguments = _parser(_version() if "--version" in words else "").parse_args(words)
    arguments.ros_args = argv[ours:]
    try:
        outcome = arguments.run(arguments)
        status = 0
    except Unsuccessful as ending:
        outcome = ending.outcome
        status = ending.status
    if outcome:
        show(outcome, arguments)
    if status:
        sys.exit(status)


def _version() -> str:
    """That of package.xml, which pip installs under one name and colcon under the other."""
    from importlib import metadata

    found = (one for name in ("accrl_ros", "accrl") for one in metadata.distributions(name=name))
    return next((one.version for one in found), "of an unknown version")


def _parser(version: str) -> ArgumentParser:
    about = "Learn the policy most likely to satisfy a mission in LTL."
    parser = _Parser(prog="accrl", description=about)
    parser.add_argument("--version", action="version", version=f"accrl {version}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        about = module.__doc__ or ""
        epilog = _ROS_ARGS if name in _ON_ROS else None
        options = commands.add_parser(name, help=about, description=about, epilog=epilog)
        options.add_argument("--json", action="store_true", help="print one JSON object")
        options.set_defaults(run=module.run)
        module.add_options(options)
    return parser
