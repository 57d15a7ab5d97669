"""The robot node: stands in for the simulator, and drives a base by its pose."""

import functools
import time
from collections.abc import Mapping
from typing import Any

from accrl.msg import AgentState
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration

from accrl_ros.gridworld.pose import Pose
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.freshness import Freshness, Span
from accrl_ros.robot.move import End
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.diagnostics import ERROR, OK, WARN, Diagnostics
from accrl_ros.ros.adapters.endpoint import Endpoint
from accrl_ros.ros.adapters.markers import Markers
from accrl_ros.ros.adapters.pause_control import PauseControl
from accrl_ros.ros.adapters.poses import PoseSource
from accrl_ros.ros.adapters.scans import ScanSource
from accrl_ros.ros.adapters.signal_topics import SignalTopics
from accrl_ros.ros.adapters.step_times import StepClock
from accrl_ros.ros.adapters.tasks import Tasks
from accrl_ros.ros.drivers.driver import Goal
from accrl_ros.ros.drivers.registry import DRIVERS
from accrl_ros.ros.node import AGENT_STATE, LATCHED, BaseNode
from accrl_ros.ros.parameters import RobotParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.mission_tables import tables_for, tables_of_mission
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.loop import Event
from accrl_ros.util.errors import InputError

# Seconds.
_TICK = 0.02
_SETTLING = 1.0  # on the map, before the robot sets off
_LONGEST_TICK = 1.0  # on the robot's clock; more is a jump, and no time that a move has had
_THINKING = 5.0  # a learner that is silent for less, between moves, is not worth a word
_REMINDER_PERIOD = 10.0

_RADIUS = 0.2  # metres, where the scenario gives none


class RobotNode(BaseNode):
    """Drives only while nothing holds the robot. A move that is held goes on afterwards."""

    config: RobotParameters

    def __init__(self, overrides: Mapping[str, Any] | None = None) -> None:
        super().__init__("robot", overrides)
        spec, settings = load_spec(self.config.scenario), self.config.in_effect()
        mission, radius = tables_for(spec, self.config.policy).tables, spec.robot_radius or _RADIUS
        self._costmap = costmap = Costmap(spec.world, radius, settings.obstacle_wait)
        self._endpoint: Endpoint = Endpoint(
            self, spec.world, self._on_action, lambda cells: navigator.expect(cells)
        )
        signals = Signals(spec.world, spec.signals, self.config.simulate)
        navigator = Navigator(spec.world, mission, settings, costmap, self._tell, signals)
        self._navigator: Navigator = navigator
        self._tables_of = functools.lru_cache(1)(lambda text: tables_of_mission(spec, text).tables)
        self.follow_mission(lambda text: navigator.monitor.take_up(self._tables_of(text)))
        self._agent, self._is_ending = AgentState(), False
        self.create_subscription(AgentState, self.paired(AGENT_STATE), self._on_agent, LATCHED)
        self._signal_topics = SignalTopics(self, signals, self._step)
        self._tasks = Tasks(self, navigator, spec.tasks, self.config.simulate)
        self._step_clock = StepClock(self, spec, settings, self._endpoint.latest.session)
        self._poses = PoseSource(self, settings, spec.map is not None, self._on_pose)
        self._poses.placement.most_spread = settings.max_pose_error
        self._poses.placement.speed = 2 * settings.max_speed
        self._scans = ScanSource(self, settings, self._poses.estimator, costmap)
        self._freshness = Freshness(settings.pose_timeout, settings.nudge_after)
        self._driver = DRIVERS[settings.driver](self, settings)
        self._pause_control = PauseControl(self, self._navigator, self._step)
        self._markers = Markers(self, spec.world)
        self._diagnostics = Diagnostics(self)

        self._follows_clock = self.get_parameter("use_sim_time").value
        self._then = self._now()
        self._lost_at = self._then.wall
        self._hold: str | None = "starting"
        self._is_driven = self._is_nudged = self._was_heard = False
        self._mismatch: str | None = None
        self._hindrance: str | None = None
        self._drawn_in: int | None = None
        self._said: tuple[str | None, float] = (None, 0.0)
        self.every(_TICK, self._step)
        self.every(0.25, self._report)
        if self._follows_clock:  # A fast simulation covers much ground within a tick.
            any_change = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._jumps = self.get_clock().create_jump_callback(
                any_change, post_callback=lambda _: self._step()
            )

    def destroy_node(self) -> None:
        if hasattr(self, "_driver"):  # rclpy also destroys a node that refused its scenario
            self._driver.stop_for_good()
        super().destroy_node()

    def wind_down(self) -> bool:
        self._is_ending = True
        self._tasks.cancel()
        self._step()
        return self._tasks.is_settled

    def awaited(self) -> str | None:
        """`_report` says it, and sooner."""
        return None

    def _now(self) -> Span:
        wall = time.monotonic()
        return Span(wall, self.get_clock().now().nanoseconds / 1e9 if self._follows_clock else wall)

    def _tell(self, event: Event, cell: int) -> None:
        before, passing = self._endpoint.latest.at.labels, self._navigator.monitor.passing
        self._endpoint.tell(event, cell, passing)
        if self._agent.phase != AgentState.LEARNING:
            self._signal_topics.say_changes(before, passing)
        self._step_clock.note(event, self._endpoint.latest.action)

    def _on_agent(self, state: AgentState) -> None:
        if state.goal:
            try:
                self._navigator.monitor.take_up(self._tables_of(state.formula))
            except InputError as error:
                self.get_logger().error(f"cannot take up the learner's goal: {error}")
                state.goal = 0
        if state.phase == AgentState.LEARNING != self._agent.phase:
            self._navigator.end_episode()  # and with it any task of the runs
        self._agent, self._endpoint.goal = state, state.goal
        self._navigator.serve(state.phase == AgentState.SERVING, has_goal=bool(state.goal))
        if self._navigator.pose:
            self._step_clock.face(self._navigator.pose.yaw)
        self._step(is_news=True)

    def _on_action(self, action: int | None) -> None:
        if action is None:
            self._navigator.reset()
        else:
            self._navigator.carry_out(action)
        self._step(is_news=True)

    def _on_pose(self, pose: Pose) -> None:
        navigator, before = self._navigator, self._navigator.pose
        driven, took_a_nudge = self._freshness.hear(pose, self._poses.estimator.is_continuous)
        if self._poses.is_lost:  # Such a pose must not count for the mission.
            self._scans.has_pose = False
            self._step()
            return
        navigator.see(pose, driven, is_held=self._hold is not None and not driven)
        if took_a_nudge and before and pose.is_beside(before._replace(yaw=pose.yaw)):
            navigator.end_move(End.BLOCKED)
        self._scans.on_pose()
        self._markers.trace(pose)
        self._step(is_news=True)

    def _step(self, is_news: bool = False) -> None:
        """Let the time since the last step pass, and then drive or stop."""
        navigator, driver, span = self._navigator, self._driver, self._elapse()
        seconds = span.robot
        if navigator.pose and self._costmap.elapse(seconds, navigator.pose, navigator.cell):
            navigator.look_again()
            self._endpoint.tell_blocked(self._costmap.blocked)
        was_free, self._hold = self._hold is None, self._why_held()
        if self._hold is None:
            self._step_clock.seconds += seconds * was_free
            navigator.elapse(seconds if was_free else 0.0, is_hindered=bool(self._hindrance))
            self._hold = self._pause_control.why_held()
        self._attend_to_the_task(span if was_free else Span())
        move, pose, is_heard = navigator.move, navigator.pose, driver.is_heard
        self._is_driven = self._is_nudged = False
        if self._hold is None and move is not None and pose is not None:
            self._drive(pose, is_news)
        elif self._freshness.wants_nudge and not self._why_held(but_for_staleness=True):
            self._is_nudged = driver.nudge()
        if not self._is_nudged and (self._hold or move is None):
            # A base that has just appeared may still have the velocity of a node that died.
            is_new = is_heard and not self._was_heard
            if self._hold or navigator.must_stop or self._markers.has_new_listener:
                driver.stop(insist=self._pause_control.is_emergency or is_new)
            else:
                driver.rest()
            if driver.is_stopped or self._drawn_in != navigator.cell:
                self._markers.refresh(self._poses.frame, None if driver.is_stopped else pose)
                self._drawn_in = navigator.cell
        self._was_heard = is_heard

    def _attend_to_the_task(self, span: Span) -> None:
        if self._navigator.task is None:
            self._tasks.cancel()
        elif self._hold is None:
            self._driver.release()
            self._tasks.go_on(span)
        elif not self._is_only_thinking(self._hold):
            self._tasks.interrupt()

    def _is_only_thinking(self, hold: str | None) -> bool:
        return hold == self._endpoint.trouble() and self._endpoint.silence < _THINKING

    def _drive(self, pose: Pose, is_news: bool) -> None:
        navigator, frame, interval = self._navigator, self._poses.frame, self._freshness.interval
        self._scans.warn_if_blind()
        goal = Goal(navigator.path, pose, frame, self._costmap, interval, is_news)
        hindrance, end, pause = self._driver.drive(goal)
        self._is_driven = navigator.path is not None and not hindrance
        self._hindrance = hindrance and hindrance + ", and no way round it" * navigator.is_in_vain
        navigator.pause = navigator.pause or pause
        if end:
            navigator.end_move(end)

    def _elapse(self) -> Span:
        now = self._now()
        wall, robot = now.wall - self._then.wall, now.robot - self._then.robot
        self._then = now
        if robot < 0:
            self.get_logger().warning(f"time jumped back by {-robot:.1f} s; starting a new episode")
            self._poses.estimator.begin_anew()
            self._navigator.lose_track()
        robot = min(max(robot, 0.0), _LONGEST_TICK)
        self._freshness.elapse(Span(wall, robot), self._is_driven, self._is_nudged)
        self._scans.elapse(Span(wall, robot))
        if self._navigator.cell is None:
            self._lost_at = now.wall
        self._signal_topics.elapse(min(wall, robot))
        return Span(wall, robot)

    def _why_held(self, but_for_staleness: bool = False) -> str | None:
        pose, poses = self._navigator.pose, self._poses
        if hold := self._pause_control.why_held():
            return hold
        if self._is_ending:
            return "the node is ending"
        if self._follows_clock and not self._then.robot:
            return "use_sim_time is set, and no time has come on /clock"
        if (doubt := poses.doubt()) or pose is None:
            return doubt or f"no pose on {poses.name} can be trusted yet"
        if self._freshness.is_stale and not but_for_staleness:
            return f"the pose on {poses.name} is stale"
        if self._navigator.cell is None:
            return f"the robot is off the map, at ({pose.x:.1f}, {pose.y:.1f})"
        if trouble := self._scans.trouble() or self._signal_topics.trouble():
            return trouble
        if not self._driver.is_heard:
            return self._mismatch or f"nothing subscribes to {self._driver.topic.name}"
        if self._then.wall < self._lost_at + _SETTLING:
            return "the pose is settling"
        if (task := self._navigator.task) and self._agent.phase == AgentState.LEARNING:
            return f"the agent asks for the task {task.name}, and is not carrying out a mission"
        return self._endpoint.trouble()

    def _report(self) -> None:
        navigator, endpoint, hold = self._navigator, self._endpoint, self._hold
        if mismatch := self._driver.topic.mismatch():
            self.complain_once(mismatch, mismatch)
        self._mismatch = mismatch
        if navigator.pose is None or self._freshness.is_stale or self._poses.estimator.is_overdue:
            self._poses.ask_for_one()
        if navigator.move is None and self._is_only_thinking(hold):
            hold = None
        hold = hold or self._hindrance or navigator.delay
        is_idle = self._agent.phase == AgentState.SERVING and not self._agent.goal
        if navigator.pose and is_idle:
            self._step_clock.face(navigator.pose.yaw)
        self._say(hold)
        self._markers.show_path(self._poses.frame)
        self._markers.show_changes(self._poses.frame, self._costmap.blocked)
        state = mismatch or ("waiting for a goal" if is_idle else "running")
        self._diagnostics.publish(
            ERROR if self._pause_control.is_emergency else WARN if hold or mismatch else OK,
            f"stopped: {hold}" if hold else state,
            cell=navigator.cell,
            episode=endpoint.latest.episode,
            **{end.name.lower(): navigator.ends[end] for end in End},
        )

    def _say(self, hold: str | None) -> None:
        (said, said_at), now = self._said, time.monotonic()
        if hold != said or (hold and now > said_at + _REMINDER_PERIOD):
            self._said = (hold, now)
            if hold is None:
                self.get_logger().info("going on")
            elif self._endpoint.latest.id:
                self.get_logger().warning(f"stopped: {hold}")
            else:
                self.get_logger().info(f"waiting: {hold}")


def main() -> None:
    run_node(RobotNode, drives=True)
