"""Without Nav2 installed: plain nodes with its names and topics, and `accrl doctor`."""

import importlib.util
import json

import pytest
import shapely

pytest.importorskip("rclpy", reason="ROS is not installed")

from accrl.msg import Action
from counterparts import Amcl, Base, Lidar, Script, diagnosis, stays_stopped
from geometry_msgs.msg import Twist, TwistStamped
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from accrl_ros.world.pose import Pose

HALL = {"mission": "F g", "world": {"layout": "......\n.....g"}}


class Smoother:
    """Passes commands on, for as long as it `is_alive`."""

    def __init__(self, rig, **parameters):
        self.is_alive = True
        self.heard = []
        node = rig.add_node("velocity_smoother")
        for name, value in parameters.items():
            node.declare_parameter(name, value)
        self._publisher = node.create_publisher(Twist, "cmd_vel", 1)
        node.create_subscription(Twist, "cmd_vel_nav", self._pass_on, 1)

    def _pass_on(self, message):
        self.heard.append(message)
        if self.is_alive:
            self._publisher.publish(message)


@pytest.mark.slow
def test_commands_go_through_the_smoother_within_its_limits_and_a_stop_round_it(rig, scenario_file):
    base = Base(rig, at=(0.5, 0.5, 0.3))
    smoother = Smoother(rig, max_velocity=[0.4, 0.0, 2.0])
    Script(rig, *[Action.RIGHT] * 4)
    node = rig.start("robot", scenario=scenario_file(**HALL), scan_topic="", holonomic=True)
    rig.until(lambda: base.velocity[0] == pytest.approx(0.4))
    assert "through Nav2's velocity smoother and collision monitor" in node.output
    assert "not sideways" in node.output
    assert smoother.heard[-1].linear.x > 0
    assert not any(left for _, left, _ in base.commands)
    smoother.is_alive = False
    rig.until(lambda: not base.is_moving)
    assert stays_stopped(rig, base)


@pytest.mark.slow
def test_a_smoother_that_starts_late_is_used_and_another_type_is_named(rig, scenario_file):
    Base(rig)
    says = diagnosis(rig)
    Script(rig)
    node = rig.start("robot", scenario=scenario_file(**HALL), scan_topic="")
    rig.until(lambda: "no learner answers" in says())
    rig.add_node("velocity_smoother").create_subscription(TwistStamped, "cmd_vel_nav", print, 1)
    rig.until(lambda: "set Nav2's enable_stamped_cmd_vel to false" in node.output)


@pytest.mark.slow
def test_a_post_just_outside_nav2s_footprint_is_not_taken_for_the_body(rig, scenario_file):
    base = Base(rig)
    post = shapely.box(0.81, 0.47, 0.83, 0.53)
    Smoother(rig)
    rig.add_node("local_costmap", "local_costmap").declare_parameter("robot_radius", 0.29)
    script = Script(rig, Action.RIGHT)
    node = rig.start("robot", scenario=scenario_file(**HALL))
    rig.until(lambda: "radius from Nav2: 0.29 m" in node.output)
    Lidar(rig, base, shapely.union(post, shapely.box(-1, -1, 7, 3).boundary))
    rig.until(lambda: len(script.cells) > 1)
    assert shapely.distance(shapely.points(base.path), post).min() > 0.28


@pytest.mark.skipif(bool(importlib.util.find_spec("nav2_msgs")), reason="nav2_msgs is installed")
def test_without_nav2_msgs_the_nav2_driver_is_refused_with_both_ways_out(rig, scenario_file):
    node = rig.start("robot", scenario=scenario_file(**HALL), driver="nav2")
    rig.until(node.ended)
    assert node.process.returncode == 2
    assert "nav2-msgs" in node.output
    assert "command_topic:=cmd_vel_nav" in node.output


def examined(rig, scenario, *options):
    doctor = rig.run("accrl_ros", "doctor", scenario, *options, "--json")
    rig.until(doctor.ended)
    report = json.loads(doctor.output.splitlines()[-1])
    assert doctor.process.returncode == (0 if report["ready"] else 1)
    return {name: (check["found"], check["change"]) for name, check in report["checks"].items()}


WITH_MORE = HALL | {
    "signals": {"low": {"topic": "low"}},
    "tasks": {"photo": {"at": "g", "service": "photo"}},
}


def test_the_doctor_finds_a_sound_robot_ready_and_sends_it_nothing(rig, scenario_file):
    base = Base(rig)
    Amcl(rig, base, Pose(1.0, 0.0, 0.0), ["tf", "fixes", "odometry"])
    Lidar(rig, base, shapely.box(-1.5, -0.5, 5.5, 2.5).boundary)
    low = rig.publisher(Bool, "low")
    rig.node.create_timer(0.1, lambda: low.publish(Bool(data=True)))
    calls = []
    rig.node.create_service(Trigger, "photo", lambda _, answer: calls.append(1) or answer)
    checks = examined(rig, scenario_file(**WITH_MORE))
    assert [name for name, (_, change) in checks.items() if change] == []
    assert checks["pose"][0] == "base_link on /tf, at (1.50, 0.50)"
    assert checks["tf"][0] == "map -> odom -> base_link"
    assert "0.10 m" in checks["localizer"][0]
    assert checks["signals"][0] == "low is on"
    assert (base.commands, calls) == ([], [])


@pytest.mark.slow
def test_the_doctor_names_each_thing_to_change(rig, scenario_file):
    base = Base(rig, takes=TwistStamped)
    base.start_clock()
    Lidar(rig, base, shapely.box(-1, -1, 7, 3).boundary, mount=Pose(0.1, 0.0, 0.0))
    checks = examined(rig, scenario_file(**WITH_MORE), "--no-stamped", "--map-frame", "map")
    changes = {name: change for name, (_, change) in checks.items() if change}
    assert changes.keys() == {"clock", "localizer", "laser", "commands", "signals", "tasks"}
    assert changes["clock"] == "set use_sim_time"
    assert "is a localizer running" in changes["localizer"]
    assert changes["laser"] == "publish one on tf_static"
    assert changes["commands"] == "set stamped to true"


@pytest.mark.slow
def test_the_doctor_names_the_topic_that_the_base_listens_on(rig, scenario_file):
    Base(rig)
    checks = examined(rig, scenario_file(**HALL), "--command-topic", "cmd_vell")
    assert checks["commands"] == (
        "nothing subscribes to /cmd_vell",
        "start the base, or set command_topic (velocities are heard on /cmd_vel)",
    )
