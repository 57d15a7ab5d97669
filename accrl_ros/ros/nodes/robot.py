"""The robot node: stands in for the simulator, and drives a base by its pose."""

import functools
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from accrl.msg import AgentState

from accrl_ros.goals.goal import RobotStatus
from accrl_ros.robot.costmap import Costmap
from accrl_ros.robot.freshness import Span
from accrl_ros.robot.move import End
from accrl_ros.robot.narrow_places import narrow_places
from accrl_ros.robot.navigator import Navigator
from accrl_ros.robot.signals import Signals
from accrl_ros.ros.adapters.base_watch import BaseWatch
from accrl_ros.ros.adapters.batteries import Batteries
from accrl_ros.ros.adapters.diagnostics import ERROR, OK, WARN, Diagnostics
from accrl_ros.ros.adapters.endpoint import Endpoint
from accrl_ros.ros.adapters.flags import Flags
from accrl_ros.ros.adapters.markers import Markers
from accrl_ros.ros.adapters.pause_control import PauseControl
from accrl_ros.ros.adapters.robot_status import StatusPublisher
from accrl_ros.ros.adapters.senses import Senses
from accrl_ros.ros.adapters.speeds import Speeds
from accrl_ros.ros.adapters.step_times import StepClock
from accrl_ros.ros.adapters.tasks import Tasks
from accrl_ros.ros.drivers.brake_process import BrakeProcess
from accrl_ros.ros.drivers.claim import Claim
from accrl_ros.ros.drivers.driver import Goal, Situation
from accrl_ros.ros.drivers.registry import DRIVERS
from accrl_ros.ros.node import AGENT_STATE, LATCHED, BaseNode
from accrl_ros.ros.parameters import RobotParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.mission_tables import tables_for, tables_of_mission
from accrl_ros.scenario.spec import load_spec
from accrl_ros.training.loop import Event
from accrl_ros.training.protocol import past_from
from accrl_ros.util.errors import InputError
from accrl_ros.world.pose import Pose
from accrl_ros.world.shapes import Regions

# Seconds.
_TICK = 0.02
_SETTLING = 1.0  # on the map, before the robot sets off
_THINKING = 5.0  # a learner that is silent for less, between moves, is not worth a word
_REMINDER_PERIOD = 10.0


class RobotNode(BaseNode):
    """Drives only while nothing holds the robot. A move that is held goes on afterwards."""

    config: RobotParameters

    def __init__(self, overrides: Mapping[str, Any] | None = None) -> None:
        super().__init__("robot", overrides)
        spec = load_spec(self.config.scenario)
        self._speeds = Speeds(self, spec, self.config.in_effect())
        settings = self._speeds.here
        mission = tables_for(spec, self.config.policy).tables
        self._world = spec.world
        costmap = Costmap(spec.world, settings.obstacle_wait)
        self._costmap = costmap
        self._endpoint: Endpoint = Endpoint(
            self, spec.world, self._on_action, lambda cells: navigator.expect(cells)
        )
        signals = Signals(spec.world, spec.signals, self.config.simulate)
        navigator = Navigator(spec.world, mission, settings, costmap, self._tell, signals)
        self._navigator: Navigator = navigator
        self._tables_of = functools.lru_cache(1)(lambda text: tables_of_mission(spec, text).tables)
        self.follow_mission(lambda text: navigator.monitor.take_up(self._tables_of(text)))
        self._agent = AgentState()
        self._is_ending = False
        self.create_subscription(AgentState, self.paired(AGENT_STATE), self._on_agent, LATCHED)
        overall = self._speeds.overall
        self._step_clock = StepClock(self, spec, overall, self._endpoint.latest.session)
        self._senses = Senses(self, spec, overall, navigator, costmap, self._on_pose, self._step)
        self._pose = self._senses.pose
        self._driver = DRIVERS[settings.driver](self, settings)
        self._base = BaseWatch(self, settings, self._driver)
        self.claim = Claim(self, self._driver)
        flags = Flags(self, spec.path, self._driver.commands.base)
        self._tasks = Tasks(self, navigator, spec.tasks, flags, lambda: self._endpoint.action_id)
        self._batteries = Batteries(spec, signals, flags)
        self._status = StatusPublisher(self, self._endpoint.latest.session)
        self._pause_control = PauseControl(self, navigator, self._tasks, flags, self._step)
        self._brake = BrakeProcess(self, self._driver)
        self._markers = Markers(self, spec.world)
        self._diagnostics = Diagnostics(self)

        self._lost_at = time.monotonic()
        self._hold: str | None = "starting"
        self._is_driven = False
        self._is_nudged = False
        self._was_heard = False
        self._mismatch: str | None = None
        self._hindrance: str | None = None
        self._drawn_in: int | None = None
        self._said: tuple[str | None, float] = (None, 0.0)
        self.every(_TICK, self._step)
        self.every(0.25, self._report)

    def destroy_node(self) -> None:
        if hasattr(self, "_brake"):  # rclpy also destroys a node that refused its scenario
            self._driver.stop_for_good()
            self._brake.dismiss()
            self._pause_control.save()
            self._tasks.save()
        super().destroy_node()

    def wind_down(self) -> bool:
        self._is_ending = True
        self.claim.release()
        self._tasks.cancel()
        self._step()
        return self._tasks.is_settled

    def awaited(self) -> str | None:
        """`_report` says it, and sooner."""
        return None

    def _tell(self, event: Event, cell: int, regions: Regions) -> None:
        before = self._endpoint.latest.at.labels
        passing = self._navigator.monitor.passing
        if not self._endpoint.latest.id and self._agent.phase == AgentState.LEARNING:
            for words in narrow_places(
                self._world, self._navigator.monitor.mission, np.array([cell])
            ):
                self.get_logger().warning(words)
        is_blocked = event not in (Event.START, Event.CROSSED) and self._navigator.was_obstructed
        self._endpoint.tell(event, cell, regions | passing, is_blocked)
        if self._agent.phase != AgentState.LEARNING:
            self._senses.signals.say_changes(before, passing)
        self._step_clock.note(event, self._endpoint.latest.action, cell)

    def _on_agent(self, state: AgentState) -> None:
        if state.goal and state.formula:
            try:
                self._navigator.monitor.take_up(self._tables_of(state.formula))
            except InputError as error:
                self.get_logger().error(f"cannot take up the learner's goal: {error}")
                state.goal = 0
        if state.phase == AgentState.LEARNING != self._agent.phase:
            self._navigator.end_episode()  # and with it any task of the runs
        self._agent = state
        self._endpoint.goal = state.goal
        self._navigator.monitor.past = past_from(state.past)
        self._navigator.parks = state.phase != AgentState.LEARNING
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

    def _on_pose(self, pose: Pose, was_driven: bool, has_jumped: bool) -> None:
        navigator = self._navigator
        navigator.see(pose, self._hold is not None and not was_driven, has_jumped)
        self._base.see(pose)
        self._senses.scans.on_pose()
        self._markers.trace(pose)
        self._step(is_news=True)

    def _step(self, is_news: bool = False) -> None:
        """Let the time since the last step pass, and then drive or stop."""
        self._pose.settle_a_jump()
        navigator = self._navigator
        driver = self._driver
        span = self._elapse()
        seconds = span.robot
        self._costmap.keep_out.error = self._pose.error
        self._speeds.follow_nav2(self._costmap, driver.uses_nav2)
        navigator.look_again(seconds)
        if navigator.pose:
            self._show_the_driver(navigator.pose)
        self._endpoint.tell_blocked(self._costmap.blocked)
        self._endpoint.tell_the_view(self._costmap)
        was_free = self._hold is None
        self._hold = self._why_held()
        if self._hold is None:
            if was_free:
                self._step_clock.seconds += seconds
            counts = was_free and not self._base.is_suspicious
            navigator.elapse(seconds if counts else 0.0, is_hindered=bool(self._hindrance))
            self._hold = self._pause_control.why_held()
        self._attend_to_the_task(span if was_free else Span())
        move = navigator.move
        pose = navigator.pose
        is_heard = driver.is_heard
        self._is_driven = False
        self._is_nudged = False
        if self._hold is None and move is not None and pose is not None:
            self._drive(pose, is_news)
        elif self._pose.freshness.wants_nudge and not self._why_held(but_for_staleness=True):
            self._is_nudged = driver.nudge()
        if not self._is_nudged and (self._hold or move is None):
            # A base that has just appeared may still have the velocity of a node that died.
            is_new = is_heard and not self._was_heard
            if self._hold or navigator.must_stop or self._markers.has_new_listener:
                driver.stop(insist=self._pause_control.is_emergency or is_new)
            else:
                driver.rest()
            if driver.is_stopped or self._drawn_in != navigator.cell:
                self._markers.refresh(self._pose.source.frame, None if driver.is_stopped else pose)
                self._drawn_in = navigator.cell
        self._was_heard = is_heard
        self._batteries.elapse(
            seconds, self._is_driven, navigator.cell, self._speeds.here.max_speed
        )
        self._tell_the_status()
        self._brake.send_heartbeat()

    def _tell_the_status(self) -> None:
        navigator = self._navigator
        x, y, _ = navigator.pose or Pose(0.0, 0.0, 0.0)
        labels = navigator.regions | navigator.monitor.signals.on_now
        is_at_rest = not navigator.state.is_in_an_episode and self._tasks.is_known
        rest = self._said[0] or "", is_at_rest, self._tasks.done
        self._status.tell(RobotStatus(navigator.cell, float(x), float(y), labels, *rest))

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
        navigator = self._navigator
        interval = self._pose.freshness.interval
        goal = Goal(navigator.path, pose, self._costmap, interval, is_news, navigator.heading)
        hindrance, end, pause = self._driver.drive(goal)
        # Another's controller may well go on trying where ours would stand.
        is_trying = not hindrance or self._driver.velocity is None
        self._is_driven = navigator.path is not None and is_trying
        hindrance = hindrance or self._base.hindrance
        if hindrance and navigator.is_blocked:
            hindrance += ", and no way round it"
        self._hindrance = hindrance
        navigator.pause = navigator.pause or pause
        if end:
            navigator.end_move(end)

    def _elapse(self) -> Span:
        span = self._senses.elapse(self._is_driven, self._is_nudged)
        if pause := self._base.elapse(span, self._is_driven):
            self._navigator.pause = self._navigator.pause or pause
        if self._navigator.cell is None:
            self._lost_at = time.monotonic()
        return span

    def _show_the_driver(self, pose: Pose) -> None:
        speeds = self._speeds
        speeds.look_ahead(pose, self._navigator.path)
        own = self._pose
        where = pose, own.velocity, own.source.frame, own.source.placement.frames, own.now
        nav2 = speeds.nav2.controller, speeds.others_limit
        self._driver.see(Situation(*where, self._costmap, *nav2))

    def _why_held(self, but_for_staleness: bool = False) -> str | None:
        driver = self._driver
        if hold := self._pause_control.why_held():
            return hold
        if self._is_ending:
            return "the node is ending"
        if trouble := self._senses.trouble(but_for_staleness):
            return trouble
        if trouble := self._speeds.nav2.trouble(self._pose.source.frame, driver.uses_nav2):
            return trouble
        # A task may well be a goal for Nav2.
        if not self._navigator.task and (hold := driver.commands.other_goals.why_held()):
            return hold
        if hold := self._base.why_held() or driver.why_held():
            return hold
        if not driver.is_heard:
            return self._mismatch or driver.why_unheard()
        if hold := self.claim.why_held() or self._brake.why_held() or self._tasks.why_held():
            return hold
        if time.monotonic() < self._lost_at + _SETTLING:
            return "the pose is settling"
        if (task := self._navigator.task) and self._agent.phase == AgentState.LEARNING:
            return f"the agent asks for the task {task.name}, and is not carrying out a mission"
        return self._endpoint.trouble()

    def _report(self) -> None:
        navigator = self._navigator
        endpoint = self._endpoint
        hold = self._hold
        if mismatch := self._driver.commands.mismatch():
            self.complain_once(mismatch, mismatch)
        self._mismatch = mismatch
        self._pose.ask_for_one_if_needed()
        if navigator.move is None and self._is_only_thinking(hold):
            hold = None
        hold = hold or self._hindrance or navigator.obstruction
        is_idle = self._agent.phase == AgentState.SERVING and not self._agent.goal
        if navigator.pose and is_idle:
            self._step_clock.face(navigator.pose.yaw)
        self._say(hold)
        if navigator.path is None:
            self._batteries.save()
        self._markers.show_path(self._pose.source.frame)
        self._markers.show_changes(self._pose.source.frame, self._costmap.blocked)
        state = mismatch or ("waiting for a goal" if is_idle else "running")
        self._diagnostics.publish(
            ERROR if self._pause_control.is_emergency else WARN if hold or mismatch else OK,
            f"stopped: {hold}" if hold else state,
            state=navigator.state.name.lower(),
            cell=navigator.cell,
            episode=endpoint.latest.episode,
            **{end.name.lower(): navigator.ends[end] for end in End},
        )

    def _say(self, hold: str | None) -> None:
        said, said_at = self._said
        now = time.monotonic()
        if hold != said or (hold and now > said_at + _REMINDER_PERIOD):
            self._said = (hold, now)
            if hold is None:
                self.get_logger().info("going on")
            elif self._endpoint.latest.id:
                self.get_logger().warning(f"stopped: {hold}")
            else:
                self.get_logger().info(f"waiting: {hold}")


def main() -> None:
    run_node(RobotNode, drives=True).claim.raise_if_refused()
