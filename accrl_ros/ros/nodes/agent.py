"""The side of the protocol that answers observations. It gives them to a `TrainingLoop`."""

import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from accrl.msg import Action, AgentState, Observation, StagePolicy
from rclpy.serialization import serialize_message

from accrl_ros.agents.interface import Agent
from accrl_ros.agents.policy import Policy
from accrl_ros.goals.book import Book
from accrl_ros.goals.goal import RobotStatus
from accrl_ros.goals.journal import Journal
from accrl_ros.goals.runs import Runs
from accrl_ros.model import observation
from accrl_ros.model.building import BuildingModel
from accrl_ros.model.world_info import SourceKind
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.robot.policy_agent import PolicyAgent, RunLog
from accrl_ros.ros.adapters.mission_diagnostics import MissionDiagnostics
from accrl_ros.ros.adapters.resuming import Resuming
from accrl_ros.ros.adapters.robot_status import follow_the_status
from accrl_ros.ros.adapters.routes import Routes
from accrl_ros.ros.adapters.stream import Arrival, Stream
from accrl_ros.ros.adapters.wire import read_observation, write_action
from accrl_ros.ros.isolation import is_paired, rehearsed_namespace
from accrl_ros.ros.node import (
    ACTION,
    AGENT_STATE,
    LATCHED,
    OBSERVATION,
    STAGE_POLICY,
    STREAM,
    BaseNode,
)
from accrl_ros.ros.parameters import AgentParameters
from accrl_ros.training.loop import Budget, Callback, Event, TrainingLoop
from accrl_ros.training.protocol import ActionMsg, CellInfo, ObservationMsg
from accrl_ros.world.world import World

if TYPE_CHECKING:
    from accrl_ros.ros.adapters.recorder import Recorder

_DISPLAY_PERIOD = 1.0  # seconds
_LOOK_PERIOD = 0.1


class ShowPolicy(Callback):
    """Now and then, publishes what the agent's policy does at the stage that it has reached."""

    def __init__(self, node: BaseNode, world: World) -> None:
        self._publisher = node.create_publisher(StagePolicy, STAGE_POLICY, LATCHED)
        self._offered = world.with_tasks(world.drivable)
        self._due = 0.0
        self._first_task = world.first_task

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _DISPLAY_PERIOD
            policy: Policy = loop.agent.policy()
            if (memory := loop.agent.state) < len(policy.ranking):
                actions = policy.best_offered(self._offered, slice(memory, memory + 1))[0]
                actions[actions >= self._first_task] = Action.IDLE
                self._publisher.publish(StagePolicy(actions=actions.tolist()))


class AgentNode(BaseNode):
    """Answers a repeated observation with the same action, which also shows that it is alive.

    A subclass sets the `loop`, and then calls `connect`. `runs` is that loop once it carries out a
    policy.
    """

    config: AgentParameters
    loop: TrainingLoop[Any]
    runs: TrainingLoop[PolicyAgent] | None = None
    episode_log: EpisodeLog | None = None
    recorder: "Recorder | None" = None
    diagnostics: MissionDiagnostics | None = None
    _run_log: RunLog | None = None
    _routes: Routes | None = None
    _resuming: Resuming | None = None

    def __init__(self, name: str, overrides: Mapping[str, Any] | None) -> None:
        self.journal = Journal(None, self._now)  # rclpy also destroys a node that it refuses.
        self.book = Book(None)
        super().__init__(name, overrides)
        self._latest = ActionMsg(0, 0, secrets.randbits(62), Action.RESET)
        self._stream = Stream()
        self._backlog = deque[bytes]()
        self._seen: dict[CellInfo, observation.Observation] = {}
        self._states = self.create_publisher(AgentState, self.paired(AGENT_STATE), LATCHED)

    @property
    def robot_kind(self) -> SourceKind:
        return "simulator" if self.get_parameter("use_sim_time").value else "robot"

    @property
    def bag(self) -> str | None:
        return str(self.recorder.recording.path) if self.recorder else None

    def building(self) -> BuildingModel | None:
        agent: Agent = self.loop.agent
        return agent.building

    def prepare(
        self,
        world: World,
        folder: Callable[[], Path],
        scenario: str,
        source: SourceKind,
        phase: Literal["learning", "performing"],
    ) -> None:
        """Take up the world, and begin a bag if the parameters ask for one."""
        self.world = world
        self.show_policy = ShowPolicy(self, world)
        self._routes = None if source == "grid" else Routes(self, world, self.building)
        if self.config.record or self.config.bag:
            from accrl_ros.bags.recording import record
            from accrl_ros.ros.adapters import recorder

            about = (scenario, world, source, phase, rehearsed_namespace(self.get_namespace()))
            self.recorder = recorder.Recorder(self, record(self.config.bag, folder(), *about))
            if source != "grid":
                self.recorder.follow_robot(self.config.simulate)

    def keep_records(self, folder: Path | None) -> None:
        """Open a robot's journal and its goals. A rehearsal has a new robot, and so no goals."""
        self.journal = Journal(folder, self._now)
        self.book = Book(None, self.journal.last_run()) if self.config.simulate else Book(folder)
        follow_the_status(self, self.world.grid.size, self.on_status)
        self.every(_LOOK_PERIOD, self._keep_up)
        if self.diagnostics:
            self.diagnostics.trouble = self.trouble

    def on_status(self, status: RobotStatus) -> None:
        self.journal.see(status, self.world.signal_names)

    def trouble(self) -> str | None:
        """What a person must see to."""
        return self.book.failure

    def publish_state(self, state: AgentState) -> None:
        if self.recorder and self.recorder.state and state.goal:
            self.recorder.state(serialize_message(state))
        self._states.publish(state)

    def begin_runs(self, agent: PolicyAgent, is_a_robot: bool = True) -> None:
        say = self.get_logger().info
        self.loop = TrainingLoop(agent, Budget(runs=self.config.runs))
        self.runs = self.loop
        self._run_log = RunLog(self.runs, say)
        self.loop.callbacks += [self._run_log, self.show_policy]
        if is_a_robot:
            runs = Runs(agent, self.world, self.book, self.journal, say, self.config.runs)
            self.loop.budget = Budget(runs=runs.count)
            self._resuming = Resuming(runs, self.journal, self.publish_state)
            self.loop.callbacks.append(runs)
        else:
            self.publish_state(AgentState(phase=AgentState.CARRYING_OUT))
        if self.diagnostics:
            self.diagnostics.show_runs(agent.policy().mission, self.loop)
        self.finished = self.loop.budget_spent >= 1

    def end_runs(self) -> None:
        self._resuming = None
        if self._run_log:
            self._run_log.close()

    def on_budget_spent(self) -> None:
        self.finished = True

    def is_for_the_loop(self, message: ObservationMsg) -> bool:
        """Any other observation is answered with a reset."""
        return self._resuming is None or self._resuming.admits(message)

    def before_sending(self, action_id: int, action: int) -> None:
        if self._resuming:
            self._resuming.runs.before_sending(action_id, action)

    def is_ready(self) -> bool:
        """It can take in an observation without waiting for a plan."""
        return bool(self.loop.agent.is_ready)

    def may_act(self) -> bool:
        """While it may not, it keeps its answer back, and the robot waits for that."""
        return not self.book.failure

    def connect(self) -> None:
        """Begin to answer. A world that waits for subscribers takes this as a sign of readiness."""
        self._actions = self.create_publisher(Action, ACTION, STREAM)
        self.create_subscription(Observation, OBSERVATION, self._on_observation, STREAM, raw=True)

    def destroy_node(self) -> None:
        self.end_runs()
        self.journal.close()
        if self.recorder:
            self.recorder.recording.close()
        super().destroy_node()

    def awaited(self) -> str | None:
        first = f"a first observation on {self.resolve_topic_name(OBSERVATION)}"
        return super().awaited() or (None if self._seen else first)

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _keep_up(self) -> None:
        if self.book.failure:
            self.book.save()
        if self._resuming:
            self._resuming.look()

    def _on_observation(self, raw: bytes) -> None:
        """While a plan is overdue, observations wait. The world repeats its latest until then."""
        if not self._backlog or raw != self._backlog[-1]:
            self._backlog.append(raw)
        self.take_in_backlog()

    def take_in_backlog(self) -> None:
        while self._backlog and self.is_ready():
            self._take_in(self._backlog.popleft())

    def _take_in(self, raw: bytes) -> None:
        message = read_observation(raw)
        if not is_paired(message.session, self.config.pairing):
            self.complain_once(
                "pairing",
                f"ignoring another robot or simulator on {self.resolved(OBSERVATION)}; give each "
                "its own namespace",
            )
            return
        if self.finished or not (seen := self._seen.get(message.at) or self._read(message.at)):
            return
        arrival = self._stream.classify(message)
        if (follows := arrival is Arrival.NEXT) or arrival is Arrival.AFTER_GAP:
            if self.recorder:
                self.recorder.observation(raw)
            if not self.is_for_the_loop(message):
                self._send(message, self._latest.id + 1, None)
                return
            if self.episode_log:
                self.episode_log.note(message, follows, self.runs.agent.past if self.runs else ())
            self._answer(message, seen, follows)
        elif arrival is Arrival.REPEAT and self.may_act():
            self._actions.publish(write_action(self._latest))
        elif arrival is Arrival.FOREIGN:
            self.complain_once("world", "hearing a second world; following one until it is silent")

    def _answer(
        self, message: ObservationMsg, seen: observation.Observation, follows: bool
    ) -> None:
        """A learner takes only the outcome of its own action. A run goes on after being carried."""
        loop = self.loop
        number = self._latest.id
        event = message.event(follows and (message.action_id == number or loop is self.runs))
        if event is Event.OUTCOME and message.action_id != number:
            seen = seen._replace(carried=True)
        if self._routes:
            self._routes.inform(loop.agent, message.session)
        action = loop.observe(event, seen)
        if event is not Event.CROSSED or action is None:  # else the move under way goes on
            number += 1
        if loop.budget_spent >= 1:
            self.on_budget_spent()
            if self.finished and (action is not None or loop is self.runs):
                return
            action = None
        if self._routes and action is not None and event is not Event.CROSSED:
            self.before_sending(number, action)
            self._routes.announce(loop.agent, message)
        self._send(message, number, action)

    def _send(self, message: ObservationMsg, number: int, action: int | None) -> None:
        action = Action.RESET if action is None else action
        self._latest = ActionMsg(message.session, message.id, number, action)
        raw = write_action(self._latest)
        if self.may_act():
            self._actions.publish(raw)
        if self.recorder:
            self.recorder.action(raw)

    def _read(self, at: CellInfo) -> observation.Observation | None:
        if at.fits(self.world):
            return self._seen.setdefault(at, at.observation(self.world))
        cells, actions = self.world.offered.shape
        self.complain_once(
            "fit",
            f"dropping observations that do not fit {cells} cells and {actions} actions, such as "
            f"cell {at.cell} offering {list(at.offered)}; is the scenario the same?",
        )
        return None
