"""The commands' options."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any, Literal, get_args, get_origin

from accrl_ros.agents import options as learning
from accrl_ros.agents.settings import LearnerName, Settings
from accrl_ros.robot.settings import Options

_ON_ROS = ("sim", "robot", "replay")
_SCENARIO = "a YAML file, or a shipped name: office, case1 to case4, case1-20, case1-50, ..."
_LIKE_A_SCENARIO = re.compile(r".*\.ya?ml|office|case\d(-\w+)*", re.IGNORECASE)
_ROS_ARGS = "Anything from --ros-args on goes to the nodes, as in --ros-args -r __ns:=/one."


def parse(argv: list[str]) -> Namespace:
    ours = argv.index("--ros-args") if "--ros-args" in argv and argv[0] in _ON_ROS else len(argv)
    words = argv[:ours]
    for place, word in enumerate(words[1:]):
        if words[place] == "--record" and _LIKE_A_SCENARIO.fullmatch(word):
            words[place] = "--record="  # the scenario is not the bag's name
    arguments = _parser().parse_args(words)
    arguments.ros_args = argv[ours:]
    return arguments


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="accrl", description="Learn the policy most likely to satisfy a mission in LTL."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")

    def command(name: str, summary: str, epilog: str | None = None) -> ArgumentParser:
        options = commands.add_parser(
            name, help=summary, description=f"{name}: {summary}.", epilog=epilog
        )
        options.add_argument("--json", action="store_true", help="print one JSON object")
        return options

    sim = command("sim", "learn over ROS, with a simulator and a monitor", _ROS_ARGS)
    train = command("train", "learn the same without ROS, at full speed")
    robot = command("robot", "learn on a real robot, and then carry out the mission", _ROS_ARGS)
    _add_replay_options(command("replay", "judge a rosbag, learn from it, or play it"))
    evaluate = command("evaluate", "work out the optimum, and a policy's satisfaction, exactly")
    check = command("check", "say how a scenario was read")
    _add_bench_options(command("bench", "compare the paper's methods"))

    sim.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO, nargs="?", default="case1")
    for options in (train, robot, evaluate, check):
        options.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    for options in (sim, train, robot):
        folder = "runs/NAME-robot, to resume from" if options is robot else "a new one under runs/"
        options.add_argument("--out", metavar="DIR", help=f"for the files; default: {folder}")
        options.add_argument(
            "--record", nargs="?", const="", metavar="BAG", help="write a rosbag; default: DIR/bag"
        )
        _add_learning_options(options, learning.OPTIONS)
    sim.add_argument("--rate", type=float, default=0.0, help="actions a second; default: flat out")
    sim.add_argument(
        "--processes", type=int, choices=(1, 3), default=1, help="for the three nodes; default: 1"
    )
    _add_robot_options(robot)
    evaluate.add_argument("--policy", metavar="FILE", help="a policy.json to evaluate")
    evaluate.add_argument("--save-optimal", metavar="FILE", help="write an optimal policy here")
    return parser


def _add_learning_options(parser: ArgumentParser, wanted: list[learning.Option]) -> None:
    groups = {
        "learning": learning.COMMON,
        "the planning learner": learning.FOR_PLANNING,
        "the paper's learner": learning.FOR_PAPER,
    }
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for name, unset, description in (option for option in options if option in wanted):
            kind = LearnerName if name == "learner" else Settings.model_fields[name].annotation
            group.add_argument(
                f"--{name.replace('_', '-')}",
                type=type(unset),
                choices=get_args(kind) if get_origin(kind) is Literal else None,
                help=description.replace("%", "%%"),
            )


def _add_replay_options(replay: ArgumentParser) -> None:
    replay.add_argument("bags", metavar="BAG", nargs="+", help="a folder, or an .mcap or .db3 file")
    replay.add_argument("--scenario", metavar="SCENARIO", help=_SCENARIO)
    replay.add_argument("--pose-topic", metavar="TOPIC", help="default: the obvious one")
    replay.add_argument("--map-frame", metavar="FRAME", help="the grid's; default: map")
    replay.add_argument(
        "--edge-margin", type=float, help=Options.model_fields["edge_margin"].description
    )
    replay.add_argument("--learn", action=BooleanOptionalAction, help="default: if there are moves")
    replay.add_argument(
        "--out", metavar="DIR", help="for the files; default: a new one under runs/"
    )
    _add_learning_options(replay, learning.WITHOUT_A_BUDGET)
    group = replay.add_argument_group("playing onto the topics")
    group.add_argument("--publish", action="store_true", help="do that instead, with /clock")
    group.add_argument("--rate", type=float, help="a multiple of real time; default: 1")
    group.add_argument("--loop", action="store_true", default=None, help="until Ctrl-C")
    group.add_argument("--regex", help="only the topics that match")
    group.add_argument("--subscribers", type=int, metavar="N", help="wait for so many first")


def _add_bench_options(bench: ArgumentParser) -> None:
    bench.epilog = (
        "Without a SCENARIO it runs the paper's four cases on three sizes, which takes some hours "
        "of one core. The same command resumes after an interruption."
    )
    bench.add_argument("scenarios", metavar="SCENARIO", help=_SCENARIO, nargs="*")
    bench.add_argument("--quick", action="store_true", help="a small bench of about a minute")
    bench.add_argument("--strategies", action="append", metavar="A,B", help="default: all")
    bench.add_argument("--seeds", type=int, metavar="N", help="default: 5")
    bench.add_argument("--episodes", type=int, help="default: 10,000 to 100,000, by the cells")
    bench.add_argument("--moves", type=int, help="a budget in moves, in place of episodes")
    bench.add_argument("--jobs", type=int, metavar="N", help="processes; default: one a core")
    bench.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    bench.add_argument("--out", metavar="DIR", help="default: runs/bench, or runs/bench-quick")


def _add_robot_options(robot: ArgumentParser) -> None:
    robot.add_argument("--policy", metavar="FILE", help="learn nothing, and run this policy.json")
    robot.add_argument("--runs", type=int, help="times to carry out the mission; default: 1")
    robot.add_argument("--use-sim-time", action="store_true", help="follow /clock")
    robot.add_argument(
        "--simulate", action="store_true", help="start the example simulator in place of a robot"
    )
    group = robot.add_argument_group("the robot")
    for name, field in Options.model_fields.items():
        about = f"{field.description} Default: {field.default}" if field.default else None
        kind: dict[str, Any] = {"type": type(field.default)}
        if field.annotation is bool:
            kind = {"action": BooleanOptionalAction}
        elif choices := get_args(field.annotation):
            kind = {"choices": choices}
        group.add_argument(f"--{name.replace('_', '-')}", help=about or field.description, **kind)
