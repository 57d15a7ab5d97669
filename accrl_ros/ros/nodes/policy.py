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
from accrl_ros.robot.building_file import BuildingFile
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

_SAVING_PERIOD = 10.0  # seconds


class PolicyNode(AgentNode):
    """Stands in for the learner. It learns the building, and nothing of the moves."""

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
        self._building_file = BuildingFile(records, spec.world, self.robot_kind)
        self.every(_SAVING_PERIOD, self._save_the_building)
        settings = spec.settings.but(**self.learning)
        durations = StepTimes(self, spec.world, Timing(spec.world), self.building).durations
        terms = self._policy, spec.world, mission, settings
        building = self._building_file.building
        self.begin_runs(PolicyAgent(*terms, durations=durations, building=building))
        self.get_logger().info(f"carrying out {self._policy.mission}")
        if not self._policy.made_for:
            self.get_logger().info(f"its runs also keep the rules and keep-outs of {spec.path}")
        self.connect()

    def outcome(self) -> tuple[Report, str]:
        """A report, and the same in words."""
        mission = self._policy.mission
        report, words = report_runs(self.loop)
        words = f"Mission: {escaped(mission)}\n{words}"
        self._save_the_building()
        learned = building_fields(self.building(), self.world)
        files = {"report": self._write_page(words, learned), "bag": self.bag}
        report = {"mission": mission, "policy": self.config.policy, **report, **files, **learned}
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

    def _save_the_building(self) -> None:
        try:
            self._building_file.save()
        except OSError as error:
            self.warn_once(f"cannot save what it learns of the building: {error.strerror}")

    def _write_page(self, words: str, learned: Report) -> str | None:
        """A robot's computer may have nowhere to write, and has done its work all the same."""
        contents = self.episode_log.contents(self._name, words)
        contents.policy = self._policy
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
