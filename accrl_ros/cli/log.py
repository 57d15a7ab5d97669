"""List a robot's runs from its journal, or tell one in words."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome


def add_options(parser: ArgumentParser) -> None:
    about = "the robot's folder; default: the one under runs/ that was last written"
    parser.add_argument("folder", metavar="FOLDER", nargs="?", help=about)
    parser.add_argument("--run", type=int, dest="number", metavar="N", help="tell this one")
    parser.add_argument("--all", action="store_true", help="list more than the latest 50")


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.reporting.journal import log_of

    return log_of(arguments.folder, arguments.number, arguments.all)
