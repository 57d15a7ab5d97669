"""The `accrl` command."""

import sys

from accrl_ros.util.process import run_main


def _command() -> None:
    from accrl_ros import cli

    cli.run(sys.argv[1:])


def main() -> int:
    return run_main(_command, "accrl", status_if_cut_short=130)


if __name__ == "__main__":
    sys.exit(main())
