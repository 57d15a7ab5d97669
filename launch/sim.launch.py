"""Starts a simulator, a learner and a monitor, and ends when learning ends."""

from pathlib import Path

from accrl_ros.ros.launch import description
from accrl_ros.ros.launch.arguments import sim_nodes
from accrl_ros.ros.launch.description import Given
from launch import Action, LaunchContext, LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return description.describe(Path(__file__).parents[1] / "config/sim.yaml", start_nodes)


def start_nodes(context: LaunchContext, given: Given) -> list[Action]:
    description.check_scenario(context)
    nodes = [description.start(context, *node) for node in sim_nodes(given).items()]
    return nodes if given.get("network") else description.stay_local() + nodes
