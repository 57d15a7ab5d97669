"""The command line. Each command imports what it needs, so that `--help` is quick."""

import argparse
import json
import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from accrl_ros.errors import InputError
from accrl_ros.learning.options import COMMON, FOR_PAPER, FOR_PLANNING
from accrl_ros.learning.settings import OVERRULED, LearnerName, Settings
from accrl_ros.progress import if_slow
from accrl_ros.robot.options import Options

if TYPE_CHECKING:
    from accrl_ros.scenario.loading import Scenario
    from accrl_ros.scenario.site import Site

Outcome = tuple[dict[str, Any], str]
"""A command's report, and the same in words."""

_ON_ROS = ("sim", "robot")


def run(argv: list[str]) -> None:
    ours = argv.index("--ros-args") if "--ros-args" in argv and argv[0] in _ON_ROS else len(argv)
    arguments = _parser().parse_args(argv[:ours])
    arguments.ros_args = argv[ours:]

    from accrl_ros.scenario.site import load_site

    given = [load_site(arguments.scenario)] if "scenario" in arguments else []
    report, words = arguments.command(*given, arguments)
    print(json.dumps(report) if arguments.json else words)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="accrl", description="Learn the policy most likely to satisfy a mission in LTL."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        function: Any, summary: str, takes: str = "scenario", **scenario: Any
    ) -> argparse.ArgumentParser:
        name = function.__name__.lstrip("_")
        options = commands.add_parser(name, help=summary, description=f"{name}: {summary}.")
        options.set_defaults(command=function)
        where = "a YAML file, or a shipped name: office, case1 to case4, case1-20, case1-50, ..."
        options.add_argument(takes, metavar="SCENARIO", help=where, **scenario)
        options.add_argument("--json", action="store_true", help="print one JSON object")
        return options

    sim = command(
        _sim, "learn over ROS, with a simulator and a monitor", nargs="?", default="case1"
    )
    train = command(_train, "learn the same without ROS, at full speed")
    robot = command(_robot, "learn on a real robot, and then carry out the mission")
    for options in (sim, train, robot):
        _add_learning_options(options)
        folder = (
            "runs/NAME-robot, to resume from" if options is robot else "a new folder under runs/"
        )
        options.add_argument("--out", metavar="DIR", help=f"default: {folder}")
    sim.add_argument("--rate", type=float, default=0.0, help="actions a second; default: flat out")
    sim.add_argument(
        "--processes", type=int, choices=(1, 3), default=1, help="for the three nodes; default: 1"
    )
    _add_robot_options(robot)
    sim.epilog = "Anything from --ros-args on goes to the nodes, as in --ros-args -r __ns:=/one."
    robot.epilog = sim.epilog

    evaluate = command(_evaluate, "work out the optimum, and a policy's satisfaction, exactly")
    evaluate.add_argument("--policy", metavar="FILE", help="a policy.json to evaluate")
    evaluate.add_argument("--save-optimal", metavar="FILE", help="write an optimal policy here")
    command(_check, "say how a scenario was read")
    bench = command(_bench, "compare the paper's methods", takes="scenarios", nargs="*")
    _add_bench_options(bench)
    return parser


def _add_learning_options(parser: argparse.ArgumentParser) -> None:
    groups = {"learning": COMMON, "the planning learner": FOR_PLANNING, "the paper's": FOR_PAPER}
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for name, unset, description in options:
            kind = LearnerName if name == "learner" else Settings.model_fields[name].annotation
            group.add_argument(
                f"--{name.replace('_', '-')}",
                type=type(unset),
                choices=get_args(kind) if get_origin(kind) is Literal else None,
                help=description.replace("%", "%%"),
            )


def _add_bench_options(bench: argparse.ArgumentParser) -> None:
    bench.epilog = (
        "Without a SCENARIO it runs the paper's four cases on three sizes, which takes about two "
        "hours of one core. The same command resumes after an interruption."
    )
    bench.add_argument("--quick", action="store_true", help="a small bench of about a minute")
    bench.add_argument(
        "--strategies", action="append", default=[], metavar="A,B", help="default: all"
    )
    bench.add_argument("--seeds", type=int, metavar="N", help="default: 5")
    bench.add_argument("--episodes", type=int, help="default: 10,000 to 100,000, by the cells")
    bench.add_argument("--moves", type=int, help="a budget in moves, in place of episodes")
    bench.add_argument("--jobs", type=int, metavar="N", help="processes; default: one a core")
    bench.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    bench.add_argument("--out", metavar="DIR", help="default: runs/bench, or runs/bench-quick")


def _add_robot_options(robot: argparse.ArgumentParser) -> None:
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
            kind = {"action": "store_true", "default": None}
        elif choices := get_args(field.annotation):
            kind = {"choices": choices}
        group.add_argument(f"--{name.replace('_', '-')}", help=about or field.description, **kind)


def _given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _scenario(site: "Site") -> "Scenario":
    from accrl_ros.scenario.loading import scenario_of

    return scenario_of(site)


def _robot(site: "Site", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.nodes import needing_ros

    with needing_ros():
        from accrl_ros.nodes.bringup import Job, bring_up

    learning = _given(arguments, OVERRULED)
    if arguments.policy and (unused := [*learning, *_given(arguments, ["out"])]):
        raise InputError(f"--policy learns nothing, so it has no use for --{unused[0]}")
    job = Job(
        site.settings.but(**learning),
        agent=_given(arguments, ("policy", "runs", "out")),
        robot=_given(arguments, Options.model_fields),
        use_sim_time=arguments.use_sim_time,
        simulate=arguments.simulate,
        ros_args=arguments.ros_args,
    )
    return bring_up(site, job)


def _sim(site: "Site", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.report import describe_run
    from accrl_ros.nodes import needing_ros

    with needing_ros():
        from accrl_ros.nodes.sim import simulate

    scenario, settings = _scenario(site), site.settings.but(**_given(arguments, OVERRULED))
    report = simulate(
        scenario, settings, arguments.out, arguments.rate, arguments.processes, arguments.ros_args
    )
    return report, describe_run(report)


def _train(site: "Site", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.report import describe_run
    from accrl_ros.analysis.run import train

    settings = site.settings.but(**_given(arguments, OVERRULED))
    report = train(_scenario(site), settings, arguments.out)
    return report, describe_run(report)


def _evaluate(site: "Site", arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.figures import Evaluator
    from accrl_ros.analysis.report import describe_figures, exact_report
    from accrl_ros.learning.policy import Policy

    scenario = _scenario(site)
    policy = Policy.load(arguments.policy) if arguments.policy is not None else None
    evaluator = Evaluator(scenario)
    with if_slow("Working out the exact figures."):
        report, optimal_policy = exact_report(scenario, evaluator, policy)
    if report["optimum"] == 0 and not evaluator.starts_with_a_path:
        logging.warning("no path from a start cell can satisfy the mission")
    if arguments.save_optimal:
        try:
            optimal_policy.save(arguments.save_optimal)
        except OSError as error:
            raise InputError(f"cannot write {arguments.save_optimal}: {error.strerror}") from None
    return report, describe_figures(report)


def _bench(arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.bench.command import bench
    from accrl_ros.analysis.bench.plan import plan_for

    asked = _given(arguments, ("scenarios", "strategies", "seeds", "episodes", "moves", "quick"))
    return bench(plan_for(**asked), arguments.out, arguments.jobs, arguments.scheduler)


def _check(site: "Site", _arguments: argparse.Namespace) -> Outcome:
    from accrl_ros.analysis.figures import Evaluator
    from accrl_ros.analysis.report import check_report, describe_check

    scenario = _scenario(site)
    evaluator = Evaluator(scenario)
    evaluator.require_a_path()
    report = check_report(scenario, evaluator)
    return report, describe_check(report)
