"""Nodes that are killed, and messages that are malformed."""

from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action, Mission, MissionStatus, Observation

from accrl_ros.ros.node import LATCHED
from testbed.soak import NODES, Soak


@pytest.mark.slow
def test_no_move_is_learned_twice_while_each_node_is_killed_and_restarted(rig):
    soak = Soak(rig.node, rig.folder, 2000)
    try:
        for name in NODES:
            soak.start(name)
        for turn, name in enumerate(NODES, 1):
            rig.until(lambda turn=turn: soak.count > 400 * turn)
            soak.start(name)
        rig.until(soak.is_over)
    finally:
        soak.kill(*NODES)
    learned = soak.learned()
    assert learned.total() == 2000
    rig.until(lambda: learned <= soak.made)


def test_a_node_listens_in_shared_memory_only_by_its_users_profile(rig, scenario_file, monkeypatch):
    """Fast DDS holds a lock file for each port of shared memory on which it listens."""
    lab = scenario_file(mission="F a", world={"layout": "..a"})
    usual = rig.start("monitor", scenario=lab)
    profile = rig.folder / "mine.xml"
    profile.write_text('<profiles xmlns="http://www.eprosima.com"/>')
    for name in ("FASTDDS", "FASTRTPS"):
        monkeypatch.setenv(f"{name}_DEFAULT_PROFILES_FILE", str(profile))
    with_profile = rig.start("monitor", ["mission_status:=other"], scenario=lab)
    world = rig.publisher(Observation, "observation")
    heard = [rig.listen(MissionStatus, topic, LATCHED) for topic in ("mission_status", "other")]
    rig.until(lambda: all(heard), meanwhile=lambda: world.publish(Observation(id=1, offered=[0])))

    def listens(program):
        files = Path(f"/proc/{program.process.pid}/fd").iterdir()
        return any(file.resolve().match("/dev/shm/*_port*_el") for file in files)

    assert (listens(usual), listens(with_profile)) == (False, True)


@pytest.mark.slow
def test_malformed_messages_are_logged_once_and_dropped(rig, scenario_file):
    lab = scenario_file(mission="F a", world={"layout": "..a"})
    nodes = [rig.start(name, scenario=lab) for name in ("learner", "monitor", "listener")]
    world, actions = rig.publisher(Observation, "observation"), rig.listen(Action, "action")
    missions = rig.node.create_publisher(Mission, "mission", LATCHED)
    statuses = rig.listen(MissionStatus, "mission_status", LATCHED)

    def send_malformed_messages():
        world.publish(Observation(id=1, cell=2**32 - 1, offered=[0]))
        world.publish(Observation(id=2, cell=1, offered=[200]))
        missions.publish(Mission(formula="F ("))

    def have_complained():
        are_dropping = all("dropping observations" in node.output for node in nodes)
        return are_dropping and "cannot follow" in nodes[1].output

    rig.until(have_complained, meanwhile=send_malformed_messages)
    send_malformed_messages()
    good = Observation(id=4, cell=1, labels=["unheard of"], offered=[Action.RIGHT])
    rig.until(lambda: actions and statuses, meanwhile=lambda: world.publish(good))
    assert (actions[0].action, statuses[0].observation_id) == (Action.RIGHT, 4)
    for node in nodes:
        assert not node.ended()
        assert node.output.count("dropping observations") == 1
    assert nodes[1].output.count("cannot follow") == 1
