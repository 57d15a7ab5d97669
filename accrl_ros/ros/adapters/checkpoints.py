"""A learner's checkpoints on a robot: resuming, the services `save` and `reset`, a full disk."""

import time
from collections.abc import Callable

from std_srvs.srv import Trigger

from accrl_ros.reporting.training_run import TrainingRun
from accrl_ros.ros.adapters.mission_diagnostics import MissionDiagnostics
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.node import BaseNode
from accrl_ros.training.checkpoint import Checkpoints, resume
from accrl_ros.util.folders import unused_name

# Seconds.
_LOOK_PERIOD = 0.25
_OVERDUE = 5.0  # that a due checkpoint waits for the end of a move
_PAUSE_PERIOD = 5.0  # after which a robot that cannot save is paused again


class CheckpointServices:
    """Resumes the run from its folder's checkpoint, and pauses a robot that cannot save one."""

    def __init__(
        self,
        node: BaseNode,
        run: TrainingRun,
        diagnostics: MissionDiagnostics,
        start_afresh: Callable[[], None],
    ) -> None:
        self._node = node
        self._run = run
        self._start_afresh = start_afresh
        grid = run.scenario.world.grid
        period = node.config.checkpoint_period
        self.checkpoints = Checkpoints(run.folder.path, grid, run.source, period, run.timing)
        run.loop.callbacks.append(self.checkpoints)
        if self.checkpoints.path.exists():
            self._resume()
        else:
            node.get_logger().info(f"starting afresh; checkpoints go to {self.checkpoints.path}")
        self._diagnostics = diagnostics
        diagnostics.details = self._details
        self._pause = node.create_client(Trigger, "pause")
        self._paused_at: float | None = None
        create_trigger(node, "save", self._save_all)
        create_trigger(node, "reset", self._reset)
        node.every(_LOOK_PERIOD, self._look)

    def _resume(self) -> None:
        run = self._run
        log = self._node.get_logger()
        path = self.checkpoints.path
        earlier = resume(run.loop, path, run.scenario.world.grid, run.source, run.timing)
        run.curve.begin(run.loop)
        self.checkpoints.mark_saved(run.loop)
        moves = max(run.loop.counts.moves, run.learner.clock)
        log.info(f"resuming from {path} after {moves:,} moves")
        if earlier != run.learner.automaton.formula.text:
            log.info(f"those were made for the mission {earlier}, and serve this one too")
        if run.learner.settings.model:
            log.info(f"the checkpoint takes the place of the model {run.learner.settings.model}")

    def _save_all(self) -> str:
        self._must_save()
        if self._run.report is None or self._run.has_learned_more:
            self._run.save_so_far()
        return f"saved {self.checkpoints.saved_moves:,} moves in {self._run.folder.path}"

    def _reset(self) -> str:
        self._must_save()
        self._start_afresh()
        kept = self.checkpoints.path.rename(unused_name(self.checkpoints.path))
        self.checkpoints.save(self._run.loop)
        return f"learning starts afresh; the old checkpoint is now {kept}"

    def _must_save(self) -> None:
        self.checkpoints.save(self._run.loop)
        if self.checkpoints.failure:
            raise OSError(self.checkpoints.failure)

    def _look(self) -> None:
        is_between_moves = self._run.report or self.checkpoints.failure
        self.checkpoints.on_step(self._run.loop, 0.0 if is_between_moves else _OVERDUE)
        failure = self.checkpoints.failure
        self._diagnostics.error = failure
        if failure:
            self._keep_paused(failure)
        elif self._paused_at is not None:
            self._paused_at = None
            service = self._node.resolve_service_name("resume")
            self._node.get_logger().info(f"the checkpoint is saved again; call {service} to go on")

    def _keep_paused(self, failure: str) -> None:
        """The call is repeated, since someone may resume the robot before there is room."""
        now = time.monotonic()
        if self._paused_at is not None and now < self._paused_at + _PAUSE_PERIOD:
            return
        self._paused_at = now
        self._node.get_logger().error(f"{failure}; the robot is paused, and nothing is learned")
        self._diagnostics.publish()
        if self._pause.service_is_ready():
            self._pause.call_async(Trigger.Request())

    def _details(self) -> dict[str, object]:
        counts = self._run.loop.counts
        return {
            "moves": counts.moves,
            "saved_moves": self.checkpoints.saved_moves,
            "episodes": counts.episodes,
            "learning_violations": counts.violations,
            "checkpoint": self.checkpoints.path,
        }
