"""Draw regions and a mission on a map, in the browser."""

import os
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing, suppress
from functools import partial

from accrl_ros.cli.options import show
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import as_lines
from accrl_ros.util.stopping import Stop

_LOOK_PERIOD = 0.1  # seconds


def add_options(parser: ArgumentParser) -> None:
    about = "a scenario, a shipped name, or the YAML file of a map to start a new scenario from"
    parser.add_argument("file", metavar="FILE", help=about)
    about = "the new file to save to. A map's default is NAME-mission.yaml in this folder"
    parser.add_argument("--out", metavar="SCENARIO", help=about)
    parser.add_argument("--port", type=int, default=0, help="by default, any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: Namespace) -> None:
    """It prints its outcome, the address, as soon as there is one."""
    if not 0 <= arguments.port < 2**16:
        raise InputError(f"--port should be from 0 to 65535, not {arguments.port}")
    from accrl_ros.editor.editor import Editor
    from accrl_ros.editor.notes import warnings_off_the_terminal
    from accrl_ros.editor.routes import answer
    from accrl_ros.editor.server import Server
    from accrl_ros.editor.storage import begin

    with (
        warnings_off_the_terminal(),
        closing(Editor(*begin(arguments.file, arguments.out))) as editor,
    ):
        address = Server(partial(answer, editor), arguments.port).address
        path = editor.draft.path
        stop = Stop()
        stop.also_on_hangup()
        show(({"address": address, "scenario": str(path)}, address), arguments)
        _say(f"Save writes {path}. Ctrl-C ends the editor.")
        if not arguments.no_browser:
            _open_browser(address)
        while not stop.requested:
            time.sleep(_LOOK_PERIOD)
    stop.left_work_undone = True  # a request may still be with Spot
    if editor.has_unsaved_work:
        _say(f"This was not saved to {path}:\n\n{editor.draft.text}")


def _open_browser(address: str) -> None:
    """Without a display, Python would start a browser of text in this terminal."""
    may_open = any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if sys.platform == "linux" and not may_open:
        _say("There is no display here, so open that address yourself.")
        return
    quiet = subprocess.DEVNULL  # a browser would print between our lines
    command = [sys.executable, "-m", "webbrowser", "-t", address]
    subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)


def _say(words: str) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(as_lines(words.split("\n")), file=sys.stderr, flush=True)
