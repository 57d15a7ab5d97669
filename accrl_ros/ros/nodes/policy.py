"""The node `performer`: carries out a saved policy, with neither Spot nor numba."""

import functools
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from accrl_ros.goals.book import GOALS
from accrl_ros.reporting.building import building_fields
from accrl_ros.reporting.page import page
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.reporting.summary import describe_files
from accrl_ros.robot.policy_agent import PolicyAgent, report_runs
from accrl_ros.ros.adapters.mission_diagnostics import MissionDiagnostics
from accrl_ros.ros.adapters.step_times import StepTimes
from accrl_ros.ros.isolation import usual_folder
from accrl_ros.ros.nodes.agent import AgentNode
from accrl_ros.ros.parameters import PolicyParameters
from accrl_ros.ros.spinning import run_node
from accrl_ros.scenario.mission_tables import policy_for, tables_of_policy
from accrl_ros.scenario.spec import ScenarioSpec, load_spec
from accrl_ros.training.timing import Timing
from accrl_ros.util.errors import InputError
from accrl_ros.util.escaping import escaped
from accrl_ros.util.files import require_writable
from accrl_ros.util.folders import OF_A_VERDICT, RunFolder, require_idle
from accrl_ros.util.wording import Report

log = logging.getLogger(__name__)


class PolicyNode(AgentNode):
    """Stands in for the learner, and keeps nothing of what it learns of the building."""

    config: PolicyParameters
    episode_log: EpisodeLog

    def __init__(
        self, spec: ScenarioSpec | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("performer", overrides)
        spec = spec or load_spec(self.config.scenario)
        self._policy = policy_for(spec, self.config.policy)
        self._name = spec.path.stem
        self._folder = functools.cache(lambda: RunFolder(self.config.out, self._name, OF_A_VERDICT))
        self.diagnostics = MissionDiagnostics(self)
        mission = tables_of_policy(spec, self._policy)
        self.episode_log = EpisodeLog(spec.world, mission.tables)
        records = self._folder_for_records()  # Before a recording locks the same folder.
        self.prepare(
            spec.world, lambda: self._folder().path, self._name, self.robot_kind, "performing"
        )
        self.keep_records(records)
        settings = spec.settings.but(**self.learning)
        durations = StepTimes(self, spec.world, Timing(spec.world), self.building).durations
        self.begin_runs(
            PolicyAgent(self._policy, spec.world, mission, settings, durations=durations)
        )
        self.get_logger().info(f"carrying out {self._policy.mission}")
        if not self._policy.made_for:
            self.get_logger().info(f"its runs also keep the rules and keep-outs of {spec.path}")
        self.connect()

    def outcome(self) -> tuple[Report, str]:
        """A report, and the same in words."""
        mission = self._policy.mission
        report, words = report_runs(self.loop)
        words = f"Mission: {escaped(mission)}\n{words}"
        files = {"report": self._write_page(words), "bag": self.bag}
        report = {"mission": mission, "policy": self.config.policy, **report, **files}
        report |= building_fields(self.building(), self.world)
        return report, "\n".join([words, *describe_files(files)])

    def _folder_for_records(self) -> Path | None:
        """The same command must find them again, so it is no new folder."""
        usual = usual_folder(self._name, self.get_namespace(), self.robot_kind)
        folder = Path(self.config.out or usual).expanduser()
        require_idle(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(folder / GOALS)
        except (InputError, OSError) as error:
            log.warning("there is no journal, and a run cannot go on after a restart: %s", error)
            return None
        return folder

    def _write_page(self, words: str) -> str | None:
        """A robot's computer may have nowhere to write, and has done its work all the same."""
        contents = self.episode_log.contents(self._name, words)
        contents.policy = self._policy
        learned = building_fields(self.building(), self.world)
        contents.passages = learned["passages"]
        contents.slow_stretches = learned["slow_stretches"]
        try:
            with self._folder().writing() as folder:
                page.write_page(contents, folder / page.FILE)
        except (InputError, OSError) as error:
            log.warning("no report: %s", error)
            return None
        return str(self._folder().path / page.FILE)


def main() -> None:
    print(run_node(PolicyNode, quiet=False).outcome()[1], flush=True)
