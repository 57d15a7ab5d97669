"""Timeouts keep their length where /clock ticks less often than the robot node steps."""

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl_ros.robot.freshness import Span
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.signal_topics import SignalTopics
from accrl_ros.ros.adapters.tasks import call_for
from accrl_ros.ros.node import BaseNode
from accrl_ros.ros.spinning import ros
from accrl_ros.scenario.spec import load_spec

ROOM = """\
mission: F a
world: {layout: . a}
signals:
  low: {topic: low, default: false, timeout: 0.95}
tasks:
  photo: {at: a, service: photo, timeout: 0.95}
"""
# The node steps 50 times a second, and the clock ticks 10 times.
A_SECOND = 10 * [*4 * [Span(0.02, 0.0)], Span(0.02, 0.1)]


@pytest.fixture
def spec(scenario_file):
    return load_spec(scenario_file(ROOM))


@pytest.fixture
def node(spec):
    with ros([]):
        node = BaseNode("robot", {"scenario": str(spec.path)})
        yield node
        node.destroy_node()


def test_a_signal_is_silent_after_its_timeout(node, spec):
    topics = SignalTopics(node, Signals(spec.world, spec.signals), lambda: None)
    for span in A_SECOND:
        assert topics.trouble() is None
        topics.elapse(span)
    assert "silent on /low for over 0.95 s" in topics.trouble()


def test_a_task_gives_up_on_a_server_after_its_timeout(node, spec):
    call = call_for(node, "photo", spec.tasks["photo"], lambda: None)
    *before, last = [call.go_on(span) for span in A_SECOND]
    assert not any(before)
    assert last == "/photo has had no server within 0.95 s"
