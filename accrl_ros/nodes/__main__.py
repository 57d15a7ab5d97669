"""Runs one node: `python -m accrl_ros.nodes NAME [--ros-args ...]`."""

import importlib
import sys

from accrl_ros.nodes import needing_ros
from accrl_ros.process import run_main


def _node() -> None:
    with needing_ros():
        module = importlib.import_module(f"accrl_ros.nodes.{sys.argv[1]}")
    module.main()


if __name__ == "__main__":
    sys.exit(run_main(_node, sys.argv[1], status_if_cut_short=0))
