"""`accrl edit` as a process, and whom it answers."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from released import assert_has_fields

from accrl_ros.editor.server import LARGEST_REQUEST
from testbed.editing import Running, until

ROOM = "mission: F a\nworld: {grid: [3, 3]}\nregions: {a: [0]}\n"


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    """It runs where ROS cannot be imported."""
    folder = tmp_path_factory.mktemp("edit")
    (folder / "lab.yaml").write_text(ROOM)
    (folder / "secret.txt").write_text("secret")
    (folder / "rclpy.py").write_text("raise ImportError")
    with Running(folder, "lab.yaml", "--no-browser") as running:
        yield running
    assert (folder / "lab.yaml").read_text() == ROOM


def test_it_prints_its_address_first_and_listens_on_the_loopback_alone(editor):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", editor.address)
    tables = [one.read_text() for one in Path("/proc/net").glob("tcp*")]
    listening = re.findall(rf"(\w+):{editor.port:04X} \w+:0000 0A", "".join(tables))
    assert listening == ["0100007F"]


@pytest.mark.parametrize("route", ["GET /", "GET /check", "GET /map.png", "POST /open", "GET /x"])
def test_a_request_needs_the_token_and_the_editors_own_host_and_origin(editor, route):
    method, path = route.split()
    target, own = f"{path}?token={editor.token}", f"127.0.0.1:{editor.port}"
    for query in ("", "?token=", f"?token={editor.token[:-1]}", "?token=%C3%A9"):
        assert editor.request(method, path + query)[0] == 403
    for host in ("example.org", f"example.org:{editor.port}", "127.0.0.1", "127.0.0.1:1", ""):
        assert editor.request(method, target, Host=host)[0] == 403
    for origin in ("null", "http://example.org", "http://127.0.0.1:1", f"https://{own}", ""):
        assert editor.request(method, target, Origin=origin)[0] == 403
    for host in (own, f"localhost:{editor.port}"):
        assert editor.request(method, target, Host=host, Origin=f"http://{host}")[0] != 403


@pytest.mark.parametrize("path", ["/secret.txt", "/lab.yaml", "/../secret.txt", "/report.html"])
def test_no_file_is_served_by_its_path(editor, path):
    assert editor.request("GET", f"{path}?token={editor.token}")[0] == 404


def test_a_request_past_the_limit_is_refused(editor):
    target = f"/edit?token={editor.token}"
    assert editor.request("POST", target, b" " * LARGEST_REQUEST)[0] == 400
    assert editor.request("POST", target, Content_Length=LARGEST_REQUEST + 1)[0] == 413


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/save", {"path": "other.yaml"}, "unknown key 'path'"),
        ("/edit", {"edit": {"do": "grid", "key": "map", "value": 1}}, "'cell_size' or"),
        ("/edit", {"edit": {"do": "draw", "mask": "secret.txt"}}, "unknown key"),
        ("/edit", {"edit": {"do": "draw", "rect": [0, 0, 1, float("nan")]}}, "rect"),
        ("/edit", {"edit": {"do": "rename", "name": "a", "to": "\ud800"}}, "string"),
        ("/edit", None, "not JSON"),
    ],
)
def test_a_request_cannot_name_a_file_and_a_bad_one_is_explained(editor, path, body, words):
    revision = editor.ask("/open", {})["revision"]
    text = json.dumps({"revision": revision, **body}) if body else "[" * 100_000
    status, answer = editor.request("POST", f"{path}?token={editor.token}", text)
    assert status == 400
    assert words in json.loads(answer)["error"]


def test_a_port_in_use_is_named(editor, accrl):
    done = accrl("edit", "office", "--no-browser", "--port", editor.port, status=2)
    assert f"port {editor.port}: Address already in use" in done.stderr


def test_it_opens_the_browser_and_at_its_end_prints_unsaved_work_and_leaves_nothing(tmp_path):
    (tmp_path / "lab.yaml").write_text(ROOM + "learning: {moves: 100000000}\n")
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1" > opened\n')
    browser.chmod(0o755)
    (scratch := tmp_path / "scratch").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = os.environ | {"BROWSER": str(browser), "TMPDIR": str(scratch)}
    with Running(tmp_path, "lab.yaml", "--port", port, env=environment) as editor:
        assert editor.port == port
        until(
            lambda: (
                (opened := tmp_path / "opened").exists() and editor.address in opened.read_text()
            )
        )
        edit = {"do": "mission", "text": "G F a"}
        view = editor.ask("/edit", {"revision": editor.ask("/open", {})["revision"], "edit": edit})
        editor.ask("/learn", {"revision": view["revision"]})
        assert list(scratch.iterdir())
        editor.process.send_signal(signal.SIGHUP)
        assert editor.process.wait(30) == 0
    assert "mission: G F a\n" in editor.said
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_with_json_the_only_line_is_an_object(tmp_path):
    words = [sys.executable, "-m", "accrl_ros", "edit", "office", "--no-browser", "--json"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert_has_fields("edit", json.loads(process.stdout.readline()))
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", 0)
