"""The action server `run_mission`: its goals, their feedback, and how they end."""

import secrets
from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, Protocol

from accrl.action import RunMission
from accrl.msg import AgentState
from rclpy.action import CancelResponse
from rclpy.task import Future

from accrl_ros.robot.goal_run import Feedback, GoalRun, Result
from accrl_ros.ros.adapters.action_server import PacedActionServer
from accrl_ros.ros.adapters.rehearsals import BOTH, REAL, own_action, running_in, why_ambiguous
from accrl_ros.ros.isolation import REHEARSAL, rehearsed_namespace
from accrl_ros.ros.node import RUN_MISSION, BaseNode
from accrl_ros.training.loop import Callback, TrainingLoop
from accrl_ros.training.protocol import ObservationMsg
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.parallel import Background
from accrl_ros.util.wording import Report, counted


class Planning(Protocol):
    def is_planning(self) -> bool:
        """It is making a plan of its own, for which a goal must wait."""

    def prepare_goal(
        self, goal: Any, on_feedback: Callable[[Feedback], None]
    ) -> Callable[[], GoalRun]:
        """Return the work of planning for it. Raises InputError if the mission cannot be had."""

    def begin_goal(self, run: GoalRun) -> None: ...


_LOOK_PERIOD = 0.02  # seconds
_REPLACED = "replaced by a new goal"


class MissionServer(Callback):
    """Accepts every goal, since only a result can say why one is not carried out.

    Attributes:
        refusal: why it aborts all goals for now.
    """

    def __init__(self, node: BaseNode, planning: Planning, publish: Callable[[Any], None]) -> None:
        """It gives each `AgentState` to `publish`."""
        self._node = node
        self._log = node.get_logger()
        self._planning = planning
        self._planned: Background[GoalRun] | None = None
        self._sleepers: list[Future] = []
        node.every(_LOOK_PERIOD, self._wake)
        self._publish = publish
        self._run: GoalRun | None = None
        self._newest: Any = None
        self._goal = 0
        self._unanswered = 0
        self._totals = Counter[str]()
        self.refusal: str | None = None

        self._namespace = rehearsed_namespace(node.get_namespace())
        shared_name = str(PurePosixPath(self._namespace, RUN_MISSION))
        own_name = own_action(self._namespace, REHEARSAL if node.config.simulate else REAL)
        self._serve(own_name, self._accept)
        self._serve(shared_name, self._accept_unless_ambiguous)
        self._log.info(f"waiting for goals on {node.resolved(shared_name)} and {own_name}")

    @property
    def has_answered_all(self) -> bool:
        return not self._unanswered

    def admits(self, message: ObservationMsg) -> bool:
        """A run's observations begin with the one that answers its goal."""
        run = self._run
        return run is not None and (bool(run.loop.counts.episodes) or message.goal == self._goal)

    def end_run(self, reason: str) -> None:
        """Have the robot stand. A goal that has not ended by itself ends for this reason."""
        run = self._run
        self._run = None
        if run:
            self._publish(AgentState(phase=AgentState.SERVING))
            run.end(reason)
            self._ended.set_result(None)

    def on_step(self, loop: TrainingLoop[Any]) -> None:
        if self._run and self._run.result:
            self.end_run("")

    def report(self) -> tuple[Report, str]:
        """The fields of `--json` for runs, and the same in words."""
        totals = self._totals
        return dict(totals), (
            f"Goals: {totals['completed']:,} of {totals['runs']:,} succeeded, in "
            f"{counted(totals['run_moves'], 'move')}."
        )

    def _serve(self, name: str, on_accepted: Callable[[Any], None]) -> None:
        PacedActionServer(
            self._node,
            RunMission,
            name,
            self._execute,
            handle_accepted_callback=on_accepted,
            cancel_callback=self._on_cancel,
        )

    def _accept(self, handle: Any) -> None:
        self._unanswered += 1
        self._newest = handle
        handle.execute()

    def _accept_unless_ambiguous(self, handle: Any) -> None:
        """A goal that may be meant for another robot does not even replace the present one."""
        if running_in(self._node, self._namespace) != BOTH:
            self._accept(handle)
            return
        reason = why_ambiguous(self._namespace)

        def refuse(handle: Any) -> Any:
            self._log.warning(f"aborting a goal, since {reason}")
            handle.abort()
            return RunMission.Result(**Result(reason)._asdict())

        handle.execute(refuse)

    async def _execute(self, handle: Any) -> Any:
        run = None
        try:
            run = await self._begin(handle)
        except (InputError, CutShort) as error:
            result = Result(str(error))
        else:
            await self._ended
            result = run.end("")
            for words in run.scenario.automaton.formula.warnings:  # The client sees no log.
                result = result._replace(message=f"{result.message}; {words}")
        if run and run.has_succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        self._count(run)
        self._log.info(f"goal {self._totals['runs']}: {result.message}")
        self._unanswered -= 1
        return RunMission.Result(**result._asdict())

    async def _begin(self, handle: Any) -> GoalRun:
        """The plans are made in the background, one at a time."""
        if handle is self._newest:
            self.end_run(_REPLACED)
        self._require_wanted(handle)
        if self._planned:  # An earlier goal's plan may still be under way.
            self._planned.is_abandoned = True
        await self._wait_for_the_planner(handle)

        def give(feedback: Feedback) -> None:
            handle.publish_feedback(RunMission.Feedback(**feedback._asdict()))

        self._planned = Background(self._planning.prepare_goal(handle.request, give))
        await self._wait_for_the_planner(handle)
        run = self._planned.result()
        self._planning.begin_goal(run)
        run.loop.callbacks.append(self)
        self._run = run
        self._handle = handle
        self._ended = Future()
        self._goal = secrets.randbits(62) + 1
        formula = run.scenario.automaton.formula.text
        self._publish(AgentState(phase=AgentState.SERVING, goal=self._goal, formula=formula))
        return run

    def _require_wanted(self, handle: Any) -> None:
        if handle.is_cancel_requested:
            raise CutShort("cancelled")
        if handle is not self._newest:  # Of a burst, only the last is worth a plan.
            raise CutShort(_REPLACED)
        if self.refusal:
            raise CutShort(self.refusal)

    async def _wait_for_the_planner(self, handle: Any) -> None:
        while self._planning.is_planning() or (self._planned and not self._planned.done()):
            self._sleepers.append(Future())
            await self._sleepers[-1]
            self._require_wanted(handle)

    def _wake(self) -> None:
        while self._sleepers:
            self._sleepers.pop().set_result(None)

    def _on_cancel(self, handle: Any) -> Any:
        if self._run and handle is self._handle:
            self.end_run("cancelled")
        return CancelResponse.ACCEPT

    def _count(self, run: GoalRun | None) -> None:
        self._totals["runs"] += 1
        if run:
            self._totals.update(
                completed=int(run.has_succeeded),
                run_moves=run.loop.counts.moves,
                laps=run.agent.laps,
                late=len(run.agent.late),
            )
