"""The command line. Each command imports what it needs, so that `--help` is quick."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from accrl_ros.arguments import parse
from accrl_ros.errors import InputError
from accrl_ros.learning.settings import OVERRULED, Settings
from accrl_ros.progress import phase
from accrl_ros.robot.options import Options

if TYPE_CHECKING:
    from accrl_ros.scenario.loading import Scenario
    from accrl_ros.scenario.site import Site

Outcome = tuple[dict[str, Any], str]
"""A command's report, and the same in words."""


def run(argv: list[str]) -> None:
    arguments = parse(argv)
    report, words = _COMMANDS[arguments.command](arguments)
    print(json.dumps(report) if arguments.json else words)


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}


def _site(arguments: Namespace) -> "Site":
    from accrl_ros.scenario.site import load_site

    return load_site(arguments.scenario)


def _scenario(site: "Site") -> "Scenario":
    from accrl_ros.scenario.loading import scenario_of

    return scenario_of(site)


def _settings(site: "Site", arguments: Namespace) -> Settings:
    return site.settings.but(**_given(arguments, OVERRULED))


def _files(arguments: Namespace) -> dict[str, Any]:
    """The parameters of the node that writes them."""
    recording = {} if arguments.record is None else {"record": True, "bag": arguments.record}
    return _given(arguments, ["out"]) | recording


def _robot(arguments: Namespace) -> Outcome:
    from accrl_ros.nodes import needing_ros

    site = _site(arguments)
    with needing_ros():
        from accrl_ros.nodes.bringup import Job, bring_up

    if arguments.policy and (unused := list(_given(arguments, OVERRULED))):
        raise InputError(f"--policy learns nothing, so it has no use for {_flag(unused[0])}")
    job = Job(
        _settings(site, arguments),
        agent=_given(arguments, ("policy", "runs")) | _files(arguments),
        robot=_given(arguments, Options.model_fields),
        use_sim_time=arguments.use_sim_time,
        simulate=arguments.simulate,
        ros_args=arguments.ros_args,
    )
    return bring_up(site, job)


def _sim(arguments: Namespace) -> Outcome:
    from accrl_ros.nodes import needing_ros

    site = _site(arguments)
    with needing_ros():
        from accrl_ros.nodes.sim import simulate
    from accrl_ros.analysis.report import describe_run

    how = (_files(arguments), arguments.rate, arguments.processes, arguments.ros_args)
    report = simulate(_scenario(site), _settings(site, arguments), *how)
    return report, describe_run(report)


def _train(arguments: Namespace) -> Outcome:
    site = _site(arguments)
    settings, scenario = _settings(site, arguments), _scenario(site)

    from accrl_ros.analysis.report import describe_run
    from accrl_ros.analysis.train import train

    report = train(scenario, settings, arguments.out, arguments.record)
    return report, describe_run(report)


def _replay(arguments: Namespace) -> Outcome:
    playing = _given(arguments, ("rate", "loop", "subscribers", "regex"))
    if arguments.publish:
        from accrl_ros.nodes import needing_ros

        with needing_ros():
            from accrl_ros.nodes.player import publish
        return publish(arguments.bags, arguments.ros_args, **playing)
    if playing:
        raise InputError(f"{_flag(next(iter(playing)))} is for --publish")
    if arguments.scenario is None:
        raise InputError("replay needs --scenario, to know the mission and the regions")

    from accrl_ros.analysis.replay.command import Job, replay
    from accrl_ros.forms import validate

    site = _site(arguments)
    margin = validate(Options, _given(arguments, ["edge_margin"])).edge_margin
    asked = _given(arguments, ("pose_topic", "map_frame", "learn", "out"))
    settings = _settings(site, arguments)
    return replay(_scenario(site), Job(arguments.bags, settings, bool(site.map), margin, **asked))


def _evaluate(arguments: Namespace) -> Outcome:
    scenario = _scenario(_site(arguments))

    from accrl_ros.analysis.figures import Evaluator
    from accrl_ros.analysis.report import describe_figures, exact_report
    from accrl_ros.analysis.routes import starts_with_a_path
    from accrl_ros.learning.policy import Policy

    policy = Policy.load(arguments.policy) if arguments.policy is not None else None
    report, optimal_policy = exact_report(scenario, Evaluator(scenario), policy)
    if report["optimum"] == 0 and not starts_with_a_path(scenario):
        logging.warning("no path from a start cell can satisfy the mission")
    if arguments.save_optimal:
        try:
            optimal_policy.save(arguments.save_optimal)
        except OSError as error:
            raise InputError(f"cannot write {arguments.save_optimal}: {error.strerror}") from None
    return report, describe_figures(report)


def _bench(arguments: Namespace) -> Outcome:
    from accrl_ros.analysis.bench.command import bench
    from accrl_ros.analysis.bench.plan import plan_for

    asked = _given(arguments, ("scenarios", "strategies", "seeds", "episodes", "moves", "quick"))
    return bench(plan_for(**asked), arguments.out, arguments.jobs, arguments.scheduler)


def _check(arguments: Namespace) -> Outcome:
    from accrl_ros.analysis.check import check_report, describe_check
    from accrl_ros.analysis.routes import require_a_path

    scenario = _scenario(_site(arguments))
    with phase("Looking for example runs"):
        require_a_path(scenario)
        report = check_report(scenario)
    return report, describe_check(report, scenario.world)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


_COMMANDS: dict[str, Callable[[Namespace], Outcome]] = {
    command.__name__.lstrip("_"): command
    for command in (_sim, _train, _robot, _replay, _evaluate, _check, _bench)
}
