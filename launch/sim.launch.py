"""Starts a simulator, a learner and a monitor, and ends when learning ends."""

from pathlib import Path

from launch.actions import OpaqueFunction

from accrl_ros.nodes import launching
from accrl_ros.nodes.isolation import new_pairing
from accrl_ros.nodes.launching import Argument
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = [
    Argument("scenario", str, "learner simulator monitor", "A file or a shipped name (case1)."),
    *launching.LEARNING,
    *launching.RECORDING,
    Argument("seed", int, "learner simulator", "Seed for the learner and the slips (0)."),
    Argument("out", str, "learner", "Folder for the policy and report (a new one under runs/)."),
    Argument("rate", float, "simulator", "Actions a second (0, which is flat out)."),
]


def generate_launch_description() -> LaunchDescription:
    defaults = Path(__file__).parent.parent / "config" / "sim.yaml"
    return LaunchDescription(
        [
            *launching.declare(ARGUMENTS, defaults),
            *launching.stay_local(),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    launching.check_scenario(context)
    fixed = {"simulator": {"subscribers": 2}, "learner": {}, "monitor": {}}
    common = {"pairing": new_pairing()}
    return [
        launching.start(
            context, node, common | own | launching.parameters_of(context, ARGUMENTS, node)
        )
        for node, own in fixed.items()
    ]
