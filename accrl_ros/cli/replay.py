"""Judge a rosbag, learn from it, or play it."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from accrl_ros.agents.settings import OFFLINE_OVERRIDES
from accrl_ros.cli.options import Outcome, add_scenario, add_settings, flag, given
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros import needing_ros
from accrl_ros.ros.launch.arguments import picked
from accrl_ros.util.errors import InputError


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("bags", metavar="BAG", nargs="+", help="a folder, or files of one")
    add_scenario(parser, "--scenario")
    parser.add_argument(
        "--pose-topic", metavar="TOPIC", help="default: tf's base, or the only candidate"
    )
    parser.add_argument("--base-frame", metavar="FRAME", help="take this frame's pose from tf")
    parser.add_argument("--map-frame", metavar="FRAME", help="the grid's; default: map")
    parser.add_argument("--learn", action=BooleanOptionalAction, help="default: if there are moves")
    about = "the run to tell in full, from 1; default: the last"
    parser.add_argument("--run", type=int, dest="number", metavar="N", help=about)
    add_settings(parser, picked("robot", "edge_margin") | picked("listener", "out"))
    add_settings(parser, OFFLINE_OVERRIDES, "learning")
    group = parser.add_argument_group("playing onto the topics")
    group.add_argument("--publish", action="store_true", help="do that instead, under /replay")
    group.add_argument("--rate", type=float, help="a multiple of real time; default: 1")
    group.add_argument("--loop", action="store_true", default=None, help="until Ctrl-C")
    group.add_argument("--regex", help="only the topics that match")
    group.add_argument("--subscribers", type=int, metavar="N", help="wait for so many first")
    about = "let other computers hear it, as the shell's settings allow"
    group.add_argument("--network", action="store_true", default=None, help=about)


def run(arguments: Namespace) -> Outcome:
    playing = given(arguments, ("rate", "loop", "subscribers", "regex", "network"))
    if arguments.publish:
        with needing_ros():
            from accrl_ros.ros.nodes.player import publish

        return publish(arguments.bags, arguments.ros_args, **playing)
    if playing:
        raise InputError(f"{flag(next(iter(playing)))} is for --publish")
    if arguments.scenario is None:
        raise InputError("replay needs --scenario, to know the mission and the regions")

    from accrl_ros.bags.pose_choice import Asked
    from accrl_ros.reporting.replay import Request, replay
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)
    margin = RobotSettings(**given(arguments, ["edge_margin"])).edge_margin
    settings = spec.settings.but(**given(arguments, OFFLINE_OVERRIDES))
    poses = Asked(**given(arguments, Asked._fields))
    more = given(arguments, ("learn", "out"))
    request = Request(arguments.bags, settings, margin, poses, run=arguments.number, **more)
    return replay(spec, request)
