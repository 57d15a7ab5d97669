"""Starts a simulator, a learner and a monitor, and ends when learning ends."""

from pathlib import Path

from launch.actions import OpaqueFunction

from accrl_ros.ros.isolation import new_pairing
from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.description import Argument
from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = [
    Argument("scenario", str, "learner simulator monitor", "A file or a shipped name (case1)."),
    *description.LEARNING,
    *description.RECORDING,
    Argument("seed", int, "learner simulator", "Seed for the learner and the slips (0)."),
    Argument("out", str, "learner", "Folder for the policy and report (a new one under runs/)."),
    Argument("rate", float, "simulator", "Actions a second (0, which is flat out)."),
]


def generate_launch_description() -> LaunchDescription:
    defaults = Path(__file__).parent.parent / "config" / "sim.yaml"
    return LaunchDescription(
        [
            *description.declare(ARGUMENTS, defaults),
            *description.stay_local(),
            OpaqueFunction(function=start_nodes),
        ]
    )


def start_nodes(context: LaunchContext) -> list[Action]:
    description.check_scenario(context)
    fixed = {"simulator": {"subscribers": 2}, "learner": {}, "monitor": {}}
    common = {"pairing": new_pairing()}
    return [
        description.start(
            context, node, common | own | description.parameters_of(context, ARGUMENTS, node)
        )
        for node, own in fixed.items()
    ]
