"""The performer node: carries out a saved policy, with neither Spot nor numba."""

import logging
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from accrl_ros.analysis.page import page
from accrl_ros.analysis.page.logbook import Logbook
from accrl_ros.errors import InputError
from accrl_ros.folders import prepare_folder
from accrl_ros.nodes.agent import AgentNode
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.robot.performance import Performance, describe_performance
from accrl_ros.scenario.judge import judge_of_policy, policy_for
from accrl_ros.scenario.site import Site, load_site
from accrl_ros.stopping import Stop


class PerformerNode(AgentNode):
    """Stands in for the learner, and learns nothing."""

    performance: Performance

    def __init__(
        self, site: Site | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("performer", overrides)
        named = self.scenario_source("")
        site = site or load_site(named)
        self._file = self.parameter("policy", "", "The policy.json to carry out.")
        if not self._file:
            raise InputError("the parameter 'policy' must name a policy file")
        self.world, policy = site.world, policy_for(site.world, self._file)
        judge, runs = judge_of_policy(site, policy), self.declare_runs(1)
        mission = judge.tables if judge.knows else None
        self.perform(policy, mission, runs, site.settings)
        self.finished = self.performance.is_over
        self._name, self.logbook = site.path.stem, Logbook(site.world, judge.tables)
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
        assert self.logbook is not None
        story = self.logbook.story(self._name, words)
        story.policy = self.performance.policy
        try:
            page.write_page(story, self._folder / page.FILE)
        except (InputError, OSError) as error:
            logging.warning("no report: %s", error)
            return None
        return str(self._folder / page.FILE)


def main() -> None:
    with ros():
        node, stop = PerformerNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(node.outcome()[1], flush=True)
