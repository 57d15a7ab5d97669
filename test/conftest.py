import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, settings

from accrl_ros import cli
from accrl_ros.scenario.loading import load_scenario

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

# Under nohup or in the background these are ignored. Children would inherit that, but no handler.
for _number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(_number) == signal.SIG_IGN:
        signal.signal(_number, lambda *_: None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# Each of pytest's worker processes draws from its own residue class.
_workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_turns = itertools.count(os.getpid())


@pytest.fixture(autouse=True)
def ros_domain(monkeypatch, tmp_path):
    """A ROS domain and home folder for this test and its child processes alone."""
    monkeypatch.setenv(
        "ROS_DOMAIN_ID", str(next(_turns) % (100 // _workers) * _workers + _worker + 1)
    )
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros-home"))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros-log"))


@pytest.fixture
def rig(tmp_path):
    from rig import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()


@pytest.fixture(scope="module")
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not installed")
    from testbed.browsing import chromium

    with chromium() as opened:
        yield opened


@pytest.fixture
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test data is not in ../shared/data")
    return folder


@pytest.fixture
def scenario_file(tmp_path):
    """Writes a scenario from keyword arguments, or from text."""

    def write(text=None, **keys):
        path = tmp_path / "scenario.yaml"
        path.write_text(text or yaml.safe_dump(keys), encoding="utf-8")
        return path

    return write


@pytest.fixture
def scenario(scenario_file):
    return lambda text=None, **keys: load_scenario(scenario_file(text, **keys))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, which is quicker, and gives its JSON object."""

    def run(*arguments):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            cli.run([*map(str, arguments), "--json"])
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def accrl(tmp_path, command, request):
    """Runs the command in a scratch folder. With --json, a run that succeeds gives its object.

    `train` and `evaluate` then need no process of their own, which would take seconds to start.
    They get one where their files are compared with a node's, since the order in which Spot prints
    a conjunction depends on what a process has read before.
    """
    quick = () if request.path.stem in ("test_nodes", "test_launch") else ("train", "evaluate")

    def run(*arguments, status=0):
        if arguments[0] in quick and "--json" in arguments and not status:
            return command(*arguments)
        words = [sys.executable, "-m", "accrl_ros", *map(str, arguments)]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=400)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return json.loads(done.stdout) if "--json" in arguments and not status else done

    return run
