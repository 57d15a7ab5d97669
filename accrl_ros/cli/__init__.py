"""The command line. Each command imports what it needs, so that `--help` is quick."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from accrl_ros.agents.settings import OVERRULED, Settings
from accrl_ros.cli.arguments import parse
from accrl_ros.robot.settings import Options
from accrl_ros.util.errors import InputError
from accrl_ros.util.progress import phase

if TYPE_CHECKING:
    from accrl_ros.scenario.loading import Scenario
    from accrl_ros.scenario.spec import ScenarioSpec

Outcome = tuple[dict[str, Any], str]
"""A command's report, and the same in words."""


def run(argv: list[str]) -> None:
    arguments = parse(argv)
    report, words = _COMMANDS[arguments.command](arguments)
    print(json.dumps(report) if arguments.json else words)


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}


def _site(arguments: Namespace) -> "ScenarioSpec":
    from accrl_ros.scenario.spec import load_spec

    return load_spec(arguments.scenario)


def _scenario(spec: "ScenarioSpec") -> "Scenario":
    from accrl_ros.scenario.loading import scenario_of

    return scenario_of(spec)


def _settings(spec: "ScenarioSpec", arguments: Namespace) -> Settings:
    return spec.settings.but(**_given(arguments, OVERRULED))


def _files(arguments: Namespace) -> dict[str, Any]:
    """The parameters of the node that writes them."""
    recording = {} if arguments.record is None else {"record": True, "bag": arguments.record}
    return _given(arguments, ["out"]) | recording


def _robot(arguments: Namespace) -> Outcome:
    from accrl_ros.ros import needing_ros

    spec = _site(arguments)
    with needing_ros():
        from accrl_ros.ros.launch.robot import Job, bring_up

    if arguments.policy and (unused := list(_given(arguments, OVERRULED))):
        raise InputError(f"--policy learns nothing, so it has no use for {_flag(unused[0])}")
    stored = Job(
        _settings(spec, arguments),
        agent=_given(arguments, ("policy", "runs")) | _files(arguments),
        robot=_given(arguments, Options.model_fields),
        use_sim_time=arguments.use_sim_time,
        simulate=arguments.simulate,
        ros_args=arguments.ros_args,
    )
    return bring_up(spec, stored)


def _sim(arguments: Namespace) -> Outcome:
    from accrl_ros.ros import needing_ros

    spec = _site(arguments)
    with needing_ros():
        from accrl_ros.ros.launch.sim import simulate
    from accrl_ros.reporting.summary import describe_run

    how = (_files(arguments), arguments.rate, arguments.processes, arguments.ros_args)
    report = simulate(_scenario(spec), _settings(spec, arguments), *how)
    return report, describe_run(report)


def _train(arguments: Namespace) -> Outcome:
    spec = _site(arguments)
    settings, scenario = _settings(spec, arguments), _scenario(spec)

    from accrl_ros.cli.train import train
    from accrl_ros.reporting.summary import describe_run

    report = train(scenario, settings, arguments.out, arguments.record)
    return report, describe_run(report)


def _replay(arguments: Namespace) -> Outcome:
    playing = _given(arguments, ("rate", "loop", "subscribers", "regex"))
    if arguments.publish:
        from accrl_ros.ros import needing_ros

        with needing_ros():
            from accrl_ros.ros.nodes.player import publish
        return publish(arguments.bags, arguments.ros_args, **playing)
    if playing:
        raise InputError(f"{_flag(next(iter(playing)))} is for --publish")
    if arguments.scenario is None:
        raise InputError("replay needs --scenario, to know the mission and the regions")

    from accrl_ros.reporting.replay import Job, replay
    from accrl_ros.util.validation import validate

    spec = _site(arguments)
    margin = validate(Options, _given(arguments, ["edge_margin"])).edge_margin
    asked = _given(arguments, ("pose_topic", "map_frame", "learn", "out"))
    settings = _settings(spec, arguments)
    return replay(_scenario(spec), Job(arguments.bags, settings, bool(spec.map), margin, **asked))


def _evaluate(arguments: Namespace) -> Outcome:
    scenario = _scenario(_site(arguments))

    from accrl_ros.agents.policy import Policy
    from accrl_ros.evaluation.exact import Evaluator
    from accrl_ros.evaluation.routes import starts_with_a_path
    from accrl_ros.reporting.summary import describe_figures, exact_report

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
    from accrl_ros.cli.bench import bench
    from accrl_ros.evaluation.bench.experiment import experiment_for

    asked = _given(arguments, ("scenarios", "strategies", "seeds", "episodes", "moves", "quick"))
    return bench(experiment_for(**asked), arguments.out, arguments.jobs, arguments.scheduler)


def _check(arguments: Namespace) -> Outcome:
    from accrl_ros.evaluation.routes import require_a_path
    from accrl_ros.reporting.check import check_report, describe_check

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
