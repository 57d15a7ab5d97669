"""Runs one node: `python -m accrl_ros.ros NAME [--ros-args ...]`."""

import importlib
import sys

from accrl_ros.ros import needing_ros
from accrl_ros.util.process import run_main


def _node() -> None:
    name = {"performer": "policy"}.get(sys.argv[1], sys.argv[1])
    with needing_ros():
        module = importlib.import_module(f"accrl_ros.ros.nodes.{name}")
    module.main()


if __name__ == "__main__":
    sys.exit(run_main(_node, sys.argv[1], status_if_cut_short=0))
