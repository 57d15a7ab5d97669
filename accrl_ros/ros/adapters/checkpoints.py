"""A learner's checkpoints on a robot: resuming, the services `save` and `reset`, diagnostics."""

from collections.abc import Callable

from accrl_ros.agents.world_info import SourceKind
from accrl_ros.reporting.training_run import TrainingRun
from accrl_ros.ros.adapters.diagnostics import ERROR, OK, Diagnostics
from accrl_ros.ros.adapters.services import create_trigger
from accrl_ros.ros.node import BaseNode
from accrl_ros.training.checkpoint import Checkpoints, resume, set_aside

_OVERDUE = 5.0  # seconds that a due checkpoint waits for the end of a move


def usual_folder(scenario: str, namespace: str, source: SourceKind) -> str:
    """The same for the same command, and another for each robot and for its simulation."""
    return "runs/" + "-".join([scenario, *filter(None, namespace.split("/")), source])


class CheckpointServices:
    """Resumes the run from its folder's checkpoint, if there is one."""

    def __init__(self, node: BaseNode, run: TrainingRun, on_reset: Callable[[], None]) -> None:
        self._node, self._run, self._on_reset = node, run, on_reset
        grid, period = run.scenario.world.grid, node.config.checkpoint_period
        self.checkpoints = Checkpoints(run.folder, grid, run.source, period, run.timing)
        run.loop.callbacks.append(self.checkpoints)
        if self.checkpoints.path.exists():
            self._resume()
        else:
            node.get_logger().info(f"starting afresh; checkpoints go to {self.checkpoints.path}")
        self._failure: str | None = None
        self._diagnostics = Diagnostics(node)
        create_trigger(node, "save", self._save_all)
        create_trigger(node, "reset", self._reset)
        node.every(1.0, self._look)

    def _resume(self) -> None:
        run, log, path = self._run, self._node.get_logger(), self.checkpoints.path
        earlier = resume(run.loop, path, run.scenario.world.grid, run.source, run.timing)
        run.curve.begin(run.loop)
        self.checkpoints.mark_saved(run.loop)
        log.info(f"resuming from {path} after {run.loop.counts.moves:,} moves")
        if earlier != run.learner.automaton.formula.text:
            log.info(f"those were made for the mission {earlier}, and serve this one too")
        if run.learner.settings.model:
            log.info(f"the checkpoint takes the place of the model {run.learner.settings.model}")

    def _save_all(self) -> str:
        self._must_save()
        if self._run.report is None or self._run.has_learned_more:
            self._run.save_so_far()
        return f"saved {self.checkpoints.saved_moves:,} moves in {self._run.folder}"

    def _reset(self) -> str:
        self._must_save()
        self._run.start_afresh()
        kept = set_aside(self.checkpoints.path)
        self.checkpoints.save(self._run.loop)
        self._on_reset()
        return f"learning starts afresh; the old checkpoint is now {kept}"

    def _must_save(self) -> None:
        self.checkpoints.save(self._run.loop)
        if self.checkpoints.failure:
            raise OSError(self.checkpoints.failure)

    def _look(self) -> None:
        run, checkpoints, counts = self._run, self.checkpoints, self._run.loop.counts
        checkpoints.on_step(run.loop, 0.0 if run.report else _OVERDUE)
        if checkpoints.failure not in (None, self._failure):
            self._node.get_logger().error(checkpoints.failure)
        self._failure = checkpoints.failure
        self._diagnostics.publish(
            ERROR if self._failure else OK,
            self._failure or ("learning has ended" if run.report else "learning"),
            mission=run.learner.automaton.formula.text,
            moves=counts.moves,
            saved_moves=checkpoints.saved_moves,
            episodes=counts.episodes,
            violations=counts.violations,
            checkpoint=checkpoints.path,
        )
