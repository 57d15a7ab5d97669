"""Whatever Nav2 is installed, with the default parameters of its nav2_bringup."""

import re
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from ament_index_python import PackageNotFoundError, get_package_prefix
from PIL import Image

from accrl_ros.ros import OWN_TF
from accrl_ros.ros.isolation import remapping
from accrl_ros.world.pose import Pose

PURE_PURSUIT = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}
_RESOLUTION = 0.05  # metres, of a mask
_TO_THE_SMOOTHER = ("-r", "cmd_vel:=cmd_vel_nav")


class Node(NamedTuple):
    package: str
    executable: str
    arguments: tuple[str, ...] = ()


_LOCALIZATION = {
    "map_server": Node("nav2_map_server", "map_server"),
    "amcl": Node("nav2_amcl", "amcl"),
}
_CONTROL = {
    "controller_server": Node("nav2_controller", "controller_server", _TO_THE_SMOOTHER),
    "velocity_smoother": Node("nav2_velocity_smoother", "velocity_smoother", _TO_THE_SMOOTHER),
    "collision_monitor": Node("nav2_collision_monitor", "collision_monitor"),
}
_NAVIGATION = {
    "planner_server": Node("nav2_planner", "planner_server"),
    "behavior_server": Node("nav2_behaviors", "behavior_server", _TO_THE_SMOOTHER),
    "bt_navigator": Node("nav2_bt_navigator", "bt_navigator"),
}
_MANAGER = Node("nav2_lifecycle_manager", "lifecycle_manager")


def why_missing() -> str | None:
    nodes = [*_LOCALIZATION.values(), *_CONTROL.values(), *_NAVIGATION.values(), _MANAGER]
    for package in ("nav2_bringup", *(node.package for node in nodes)):
        try:
            get_package_prefix(package)
        except (PackageNotFoundError, OSError):
            return f"Nav2 is not installed: there is no {package}"
    return None


def within(namespace: str) -> list[str]:
    """Return the arguments that put a node in a namespace such as /r1, with its own transforms."""
    return remapping([("__ns", namespace or "/"), *OWN_TF])


class Nav2(ExitStack):
    """Change its `parameters`, or add to it, and then `start` it. Its nodes end with the block."""

    def __init__(self, folder: Path, map_file: Path, start: Pose, namespace: str = "") -> None:
        super().__init__()
        self._folder = folder
        self._namespace = namespace
        share = Path(get_package_prefix("nav2_bringup"), "share/nav2_bringup")
        text = (share / "params/nav2_params.yaml").read_text()
        self._all = yaml.safe_load(re.sub(r'(?<=topic: )("?)/', rf"\1{namespace}/", text))
        self._nodes = _LOCALIZATION | _CONTROL
        self.processes: dict[str, subprocess.Popen] = {}
        self.parameters("map_server")["yaml_filename"] = str(map_file)
        pose = dict(zip(("x", "y", "yaw"), map(float, start), strict=True))
        self.parameters("amcl").update(set_initial_pose=True, initial_pose=pose)

    def parameters(self, node: str) -> dict[str, Any]:
        keys = self._all.setdefault(node, {})
        return keys.get(node, keys).setdefault("ros__parameters", {})

    def log_of(self, node: str) -> str:
        return (self._folder / f"{node}.log").read_text()

    @property
    def is_active(self) -> bool:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise ChildProcessError(self.log_of(name))
        return "Managed nodes are active" in self.log_of("lifecycle_manager")

    def add_the_navigator(self) -> None:
        """It then takes goals on navigate_to_pose, and plans its own way."""
        self._nodes = self._nodes | _NAVIGATION
        self.parameters("bt_navigator")["navigators"] = ["navigate_to_pose"]

    def add_a_filter(self, name: str, plugin: str, topic: str, *costmaps: str) -> None:
        """Its mask is inflated as the walls are."""
        for costmap in costmaps:
            parameters = self.parameters(costmap)
            parameters[name] = {"plugin": f"nav2_costmap_2d::{plugin}", "filter_info_topic": topic}
            parameters.setdefault("filters", []).append(name)
            if plugin == "KeepoutFilter":
                parameters[f"{name}_inflation"] = dict(parameters["inflation_layer"])
                parameters["filters"].append(f"{name}_inflation")

    def add_a_keep_out(self, rect: list[float]) -> None:
        topic = self._add_a_mask("keepout", rect, 100, {"type": 0})
        self.add_a_filter("keepout", "KeepoutFilter", topic, "local_costmap", "global_costmap")

    def add_a_speed_zone(self, rect: list[float], percent: int) -> None:
        info = {"type": 1, "base": 100.0, "multiplier": -1.0}
        topic = self._add_a_mask("speed", rect, 100 - percent, info)
        self.add_a_filter("speed", "SpeedFilter", topic, "local_costmap")

    def start(self) -> None:
        manager = {"autostart": True, "node_names": list(self._nodes), "bond_timeout": 0.0}
        self.parameters("lifecycle_manager").update(manager)
        for name in (*self._nodes, "local_costmap", "global_costmap", "lifecycle_manager"):
            self.parameters(name)["use_sim_time"] = True
        file = self._folder / "nav2_params.yaml"
        file.write_text(
            yaml.safe_dump({self._namespace: self._all} if self._namespace else self._all)
        )
        for name, node in (self._nodes | {"lifecycle_manager": _MANAGER}).items():
            program = Path(get_package_prefix(node.package), "lib", node.package, node.executable)
            command = [program, *within(self._namespace), "--params-file", file, *node.arguments]
            if name != node.executable:
                command += ["-r", f"__node:={name}"]
            log = self.enter_context((self._folder / f"{name}.log").open("w"))
            process = self.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            self.callback(process.kill)
            self.processes[name] = process

    def _add_a_mask(self, name: str, rect: list[float], value: int, info: dict[str, Any]) -> str:
        """The mask has the `value` in the `rect`, and 0 all round it. Returns its info's topic."""
        left, bottom, right, top = rect
        shape = round((top - bottom) / _RESOLUTION), round((right - left) / _RESOLUTION)
        border = round(10 / _RESOLUTION)
        pixels = np.pad(np.full(shape, value, np.uint8), border)
        Image.fromarray(pixels).save(self._folder / f"{name}.pgm")
        keys = {"image": f"{name}.pgm", "mode": "raw", "resolution": _RESOLUTION, "negate": 0}
        keys |= {"origin": [left - 10, bottom - 10, 0], "occupied_thresh": 1, "free_thresh": 0}
        file = self._folder / f"{name}.yaml"
        file.write_text(yaml.safe_dump(keys))

        mask_topic = f"/{name}_mask"
        topic = f"/{name}_info"
        servers = {
            f"{name}_mask_server": Node("nav2_map_server", "map_server"),
            f"{name}_info_server": Node("nav2_map_server", "costmap_filter_info_server"),
        }
        self._nodes = servers | self._nodes
        mask = {"yaml_filename": str(file), "topic_name": mask_topic}
        self.parameters(f"{name}_mask_server").update(mask)
        topics = {"filter_info_topic": topic, "mask_topic": mask_topic}
        self.parameters(f"{name}_info_server").update(info | topics)
        return topic
