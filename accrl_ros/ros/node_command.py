"""The command line that runs one node in a process of its own."""

import json
import sys
from collections.abc import Mapping
from typing import Any


def node_command(name: str, parameters: Mapping[str, Any], ros_args: list[str]) -> list[str]:
    command = [sys.executable, "-m", "accrl_ros.ros", name, *ros_args, "--ros-args"]
    for key, value in parameters.items():
        command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    return command
