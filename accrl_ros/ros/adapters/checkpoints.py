"""Keeps what a learner learns on a robot: checkpoints, and the services `save` and `reset`."""

import fcntl
import time
from collections.abc import Callable

from accrl_ros.agents.interface import Source
from accrl_ros.reporting.training_run import Run
from accrl_ros.ros.adapters import services
from accrl_ros.ros.adapters.diagnostics import ERROR, OK, Diagnostics
from accrl_ros.ros.node import BaseNode
from accrl_ros.training.checkpoint import checkpoint_text, set_aside
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import remove_partial_files, write_atomically

_MOST_TIME = 0.05  # the share that writing checkpoints may take
_OVERDUE = 5.0  # seconds that a due checkpoint waits for the end of a move


def usual_folder(scenario: str, namespace: str, source: Source) -> str:
    """The same for the same command, and another for each robot and for its simulation."""
    return "runs/" + "-".join([scenario, *filter(None, namespace.split("/")), source])


class Keeper:
    """Resumes the run from its folder's checkpoint, if there is one."""

    def __init__(
        self, node: BaseNode, run: Run, period: float, on_reset: Callable[[], None]
    ) -> None:
        if not period >= 0:
            raise InputError(f"checkpoint_period must be 0 or more seconds, not {period}")
        self._node, self._run, self._period, self._on_reset = node, run, period, on_reset
        self.path = run.folder / "checkpoint.json"
        self._lock = (run.folder / ".lock").open("w")  # which the system frees if we are killed
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another learner is using the folder {run.folder}") from None
        remove_partial_files(run.folder)
        if self.path.exists():
            self._resume()
        else:
            node.get_logger().info(f"starting afresh; checkpoints go to {self.path}")
        self._saved_moves, self._due = run.learner.moves, 0.0
        self._failure: str | None = None

        self._diagnostics = Diagnostics(node)
        services.offer(node, "save", self._save_all)
        services.offer(node, "reset", self._reset)
        node.every(1.0, self._look)

    def save_if_due(self, grace: float = 0.0) -> None:
        if self._run.learner.moves != self._saved_moves and time.monotonic() >= self._due + grace:
            self.save()

    def save(self) -> None:
        """A full disk does not end learning: the next try may succeed."""
        run, started = self._run, time.monotonic()
        text = checkpoint_text(run.learner, run.scenario.world.grid, run.source)
        try:
            write_atomically(self.path, text)
        except OSError as error:
            failure = f"cannot write the checkpoint {self.path}: {error.strerror}"
            if failure != self._failure:
                self._node.get_logger().error(failure)
            self._failure = failure
        else:
            self._saved_moves, self._failure = run.learner.moves, None
        self._due = started + max(self._period, (time.monotonic() - started) / _MOST_TIME)

    def _resume(self) -> None:
        run, log = self._run, self._node.get_logger()
        earlier = run.resume(self.path)
        log.info(f"resuming from {self.path} after {run.learner.moves:,} moves")
        if earlier != run.learner.automaton.formula.text:
            log.info(f"those were made for the mission {earlier}, and serve this one too")
        if run.learner.settings.model:
            log.info(f"the checkpoint takes the place of the model {run.learner.settings.model}")

    def _save_all(self) -> str:
        self._must_save()
        if not self._run.is_finished:
            self._run.save_so_far()
        return f"saved {self._saved_moves:,} moves in {self._run.folder}"

    def _reset(self) -> str:
        self._must_save()
        self._run.start_afresh()
        kept = set_aside(self.path)
        self.save()
        self._on_reset()
        return f"learning starts afresh; the old checkpoint is now {kept}"

    def _must_save(self) -> None:
        self.save()
        if self._failure:
            raise OSError(self._failure)

    def _look(self) -> None:
        self.save_if_due(_OVERDUE)
        learner = self._run.learner
        self._diagnostics.publish(
            ERROR if self._failure else OK,
            self._failure or ("learning has ended" if self._run.is_finished else "learning"),
            mission=learner.automaton.formula.text,
            moves=learner.moves,
            saved_moves=self._saved_moves,
            episodes=learner.episodes,
            violations=learner.violations,
            checkpoint=self.path,
        )
