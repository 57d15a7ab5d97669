"""What the commands' options have in common."""

import json
from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from accrl_ros.util.escaping import as_lines
from accrl_ros.util.settings import Setting
from accrl_ros.util.wording import Report

if TYPE_CHECKING:
    from accrl_ros.scenario.loading import Scenario

Outcome = tuple[Report, str]
"""A command's report, and the same in words."""


class Unsuccessful(Exception):  # noqa: N818
    """A command has an outcome to print, and still ends with this exit status."""

    def __init__(self, outcome: Outcome, status: int) -> None:
        self.outcome = outcome
        self.status = status


class _AddALine(Action):
    """The option may be given several times."""

    def __call__(self, parser: Any, arguments: Namespace, value: Any, name: Any = None) -> None:
        so_far = getattr(arguments, self.dest)
        setattr(arguments, self.dest, f"{so_far}\n{value}" if so_far else value)


_SCENARIO = (
    "a YAML file, or a shipped name: office, inspection, case1 to case4, case1-20, case1-50, ..."
)
_GROUPS = {"paper": "the paper's learner", "planning": "the planning learner"}


def show(outcome: Outcome, arguments: Namespace) -> None:
    report, text = outcome
    if arguments.json:
        print(json.dumps(report), flush=True)
    else:
        print(as_lines(text.split("\n")), flush=True)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_scenario(parser: ArgumentParser, name: str = "scenario", **how: Any) -> None:
    parser.add_argument(name, metavar="SCENARIO", help=_SCENARIO, **how)


def add_settings(parser: ArgumentParser, settings: Mapping[str, Setting], title: str = "") -> None:
    """An option for each, which is None unless it is given."""
    groups: dict[str, Any] = {"": parser}
    for name, one in settings.items():
        heading = next((_GROUPS[tag] for tag in _GROUPS if tag in one.tags), title)
        groups[heading] = groups.get(heading) or parser.add_argument_group(heading)
        how = {"type": one.kind, "choices": one.choices or None}
        if one.kind is bool:
            how = {"action": BooleanOptionalAction}
        elif "several" in one.tags:
            how = {"action": _AddALine}
        groups[heading].add_argument(flag(name), help=one.description.replace("%", "%%"), **how)


def add_record(parser: ArgumentParser) -> None:
    about = "write a rosbag, to this new folder or beside the other files"
    parser.add_argument("--record", dest="bag", nargs="?", const="", metavar="BAG", help=about)


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    values = vars(arguments) | {"record": vars(arguments).get("bag") is not None or None}
    return {name: values[name] for name in names if values.get(name) is not None}


def scenario_in(arguments: Namespace) -> "Scenario":
    from accrl_ros.scenario.spec import load_spec

    spec = load_spec(arguments.scenario)
    from accrl_ros.scenario.loading import scenario_of  # a bad file need not wait for Spot

    return scenario_of(spec)
