"""The performer node: carries out a saved policy, with neither Spot nor numba."""

import logging
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from accrl_ros.reporting.page import page
from accrl_ros.reporting.page.episode_log import EpisodeLog
from accrl_ros.robot.policy_agent import Performance, describe_performance
from accrl_ros.ros.nodes.agent import AgentNode
from accrl_ros.ros.spinning import ros, spin
from accrl_ros.scenario.mission_tables import policy_for, tables_of_policy
from accrl_ros.scenario.spec import ScenarioSpec, load_spec
from accrl_ros.util.errors import InputError
from accrl_ros.util.folders import prepare_folder
from accrl_ros.util.stopping import Stop


class PolicyNode(AgentNode):
    """Stands in for the learner, and learns nothing."""

    performance: Performance

    def __init__(
        self, spec: ScenarioSpec | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("performer", overrides)
        named = self.scenario_source("")
        spec = spec or load_spec(named)
        self._file = self.parameter("policy", "", "The policy.json to carry out.")
        if not self._file:
            raise InputError("the parameter 'policy' must name a policy file")
        self.world, policy = spec.world, policy_for(spec.world, self._file)
        judged, runs = tables_of_policy(spec, policy), self.declare_runs(1)
        mission = judged.tables if judged.is_known else None
        self.perform(policy, mission, runs, spec.settings)
        self.finished = self.performance.is_over
        self._name, self.episode_log = spec.path.stem, EpisodeLog(spec.world, judged.tables)
        self._out = self.parameter("out", "", "Folder for the report; empty makes one under runs/.")
        source: Literal["simulator", "robot"]
        source = "simulator" if self.get_parameter("use_sim_time").value else "robot"
        self.record_if_asked(lambda: self._folder, self._name, source, "performing")
        self.get_logger().info(f"carrying out {policy.mission}")
        self.connect()

    def outcome(self) -> tuple[dict[str, Any], str]:
        """A report, and the same in words."""
        mission, report = self.performance.policy.mission, self.performance.report()
        words = f"Mission: {mission}\n{describe_performance(report)}"
        report |= {"report": self._write_page(words), "bag": self.bag}
        for name in filter(report.get, ("report", "bag")):
            words += f"\n{f'{name.capitalize()}:':9}{report[name]}"
        return {"mission": mission, "policy": self._file, **report}, words

    @cached_property
    def _folder(self) -> Path:
        return prepare_folder(self._out, self._name)

    def _write_page(self, words: str) -> str | None:
        """A robot's computer may have nowhere to write, and has done its job all the same."""
        assert self.episode_log is not None
        contents = self.episode_log.contents(self._name, words)
        contents.policy = self.performance.policy
        try:
            page.write_page(contents, self._folder / page.FILE)
        except (InputError, OSError) as error:
            logging.warning("no report: %s", error)
            return None
        return str(self._folder / page.FILE)


def main() -> None:
    with ros():
        node, stop = PolicyNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(node.outcome()[1], flush=True)
