"""The performer node: carries out a saved policy, with neither Spot nor numba."""

from collections.abc import Mapping
from typing import Any

from accrl_ros.errors import InputError
from accrl_ros.nodes.agent import AgentNode
from accrl_ros.nodes.spinning import ros, spin
from accrl_ros.process import Stop
from accrl_ros.robot.performance import Performance, describe_performance
from accrl_ros.scenario.judge import judge_of_policy, policy_for
from accrl_ros.scenario.site import Site, load_site


class PerformerNode(AgentNode):
    """Stands in for the learner, and learns nothing."""

    performance: Performance

    def __init__(
        self, site: Site | None = None, overrides: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__("performer", overrides)
        source = self.scenario_source("")
        site = site or load_site(source)
        self._file = self.parameter("policy", "", "The policy.json to carry out.")
        if not self._file:
            raise InputError("the parameter 'policy' must name a policy file")
        self.world, policy = site.world, policy_for(site.world, self._file)
        judge, runs = judge_of_policy(site, policy), self.declare_runs(1)
        mission = judge.tables if judge.knows else None
        self.performance = Performance(policy, site.world, mission, runs, site.settings.horizon)
        self.finished = self.performance.is_over
        self.get_logger().info(f"carrying out {policy.mission}")
        self.connect()

    def outcome(self, stop: Stop) -> tuple[dict[str, Any], str]:
        """A report, and the same in words."""
        mission, report = self.performance.policy.mission, self.performance.report()
        words = f"Mission: {mission}\n{describe_performance(report)}"
        return {"mission": mission, "policy": self._file, **report}, words


def main() -> None:
    with ros():
        node, stop = PerformerNode(), Stop()
        spin([node], until=lambda: node.finished or stop.requested)
    print(node.outcome(stop)[1], flush=True)
