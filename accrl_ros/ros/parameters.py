"""The nodes' parameters. One that is tagged `required` cannot be empty; `dynamic` can change."""

from typing import Any

from accrl_ros.agents.settings import OFFLINE_OVERRIDES, OVERRIDES
from accrl_ros.robot.example.settings import ExampleSettings
from accrl_ros.robot.settings import PoseSettings, RobotSettings
from accrl_ros.ros.isolation import ON_THE_EXAMPLE_BASE
from accrl_ros.util.settings import Declared, Setting, setting

_SCENARIO = "A scenario file, or a shipped name."


class NoParameters(Declared):
    pass


class _AnyScenario(Declared):
    scenario: str = setting("case1", _SCENARIO, tags="required")


class _OwnScenario(Declared):
    scenario: str = setting("", _SCENARIO, tags="required")


class _Paired(Declared):
    pairing: int = setting(
        0,
        "Nodes with one number work together; 0 follows any world.",
        "",
        "unfiled",
        ge=0,
        lt=2**32,
    )


class _Rehearsed(Declared):
    simulate: bool = setting(False, "Rehearse on the example base, not a robot.", tags="unfiled")


class _Writing(Declared):
    out: str = setting("", "The folder for the files. Empty is one under runs/.")


class _Judging(Declared):
    policy: str = setting("", "A policy.json whose mission replaces the scenario's.")


class _World(_Paired):
    subscribers: int = setting(1, "How many to wait for at first. 2 lets a monitor miss nothing.")


class AgentParameters(_Rehearsed, _Paired, _Writing):
    record: bool = setting(False, "Record a rosbag of the run.")
    bag: str = setting("", "Record to this new folder, and not beside the other files.")
    runs: int = setting(1, "How often to carry out the mission with the policy.", ge=0)


class LearnerParameters(AgentParameters, _AnyScenario):
    runs: int = setting(0, "How often to carry out the mission afterwards; on a robot 1.", ge=0)
    mission: str = setting("", "An LTL formula in place of the scenario's.", tags="dynamic")
    robot: bool = setting(False, "The world is a robot: keep checkpoints, and resume from them.")
    evaluate: bool = setting(True, "Give exact figures for the simulated world; not on a robot.")
    checkpoint_period: float = setting(1.0, "The least time between checkpoints.", "s", ge=0)
    serve: bool = setting(False, "After learning, stand still and take goals on run_mission.")
    learn: bool = setting(True, "False makes the budget 0 moves.")

    def __init__(self, **given: Any) -> None:
        given |= {"robot": True} if given.get("serve") else {}
        on_a_robot = {"evaluate": False, "runs": 1} if given.get("robot") else {}
        super().__init__(**on_a_robot | given)


class PolicyParameters(AgentParameters, _OwnScenario):
    policy: str = setting("", "Learn nothing, and carry out this policy.json.", tags="required")


class SimulatorParameters(_World, _AnyScenario):
    rate: float = setting(0.0, "Actions and resets. 0 is flat out.", "Hz", ge=0, le=1e6)
    retry_period: float = setting(0.2, "Between repeats of an observation.", "s", ge=1e-4, le=1e6)


class MonitorParameters(_Judging, _Paired, _AnyScenario):
    replay: bool = setting(False, "It hears a bag, which may loop. Labels are the scenario's.")


class _Driving(_Rehearsed, RobotSettings):
    def in_effect(self) -> RobotSettings:
        given = self.given(RobotSettings.declarations())
        if not self.simulate:
            return RobotSettings(**given)
        blind = {} if self.scan_topic else {"scan_topic": ""}
        return RobotSettings(**given | ON_THE_EXAMPLE_BASE | blind)


class BrakeParameters(_Driving):
    standby: bool = setting(False, "Stop the base only once the robot node that started it dies.")


class RobotParameters(_World, _Judging, _Driving, _OwnScenario):
    pass


class DoctorParameters(_Driving):
    pass


class ListenerParameters(_Writing, _AnyScenario):
    robot: bool = setting(False, "A real robot made the moves.")


class ObserverParameters(PoseSettings, _OwnScenario):
    pass


class ExampleBaseParameters(ExampleSettings, _OwnScenario):
    speed: float = setting(40.0, "The most simulated seconds in a real one.", ge=1, le=1000)
    seed: int = setting(0, "For the start, the clutter and the noise.", ge=0)
    stamped: bool = setting(False, "Take TwistStamped, not Twist.")


def _as_parameters(overrides: dict[str, Setting]) -> dict[str, Setting]:
    """A parameter cannot be None, so one value stands for "not given"."""
    parameters = {}
    for name, one in overrides.items():
        unset = -1 if one.default == 0 or "zero" in one.tags else one.kind()
        about = f"{one.description} {unset!r} takes the scenario's."
        parameters[name] = one._replace(default=unset, help=about, unit="")
    return parameters


LEARNING = {
    "learner": _as_parameters(OVERRIDES),
    "listener": _as_parameters(OFFLINE_OVERRIDES),
    "performer": _as_parameters({"deadline": OVERRIDES["deadline"]}),
    "simulator": _as_parameters({"seed": OVERRIDES["seed"]}),
}
"""By node, the further parameters that overrule the scenario's settings for learning."""

NODES: dict[str, type[Declared]] = {
    "learner": LearnerParameters,
    "performer": PolicyParameters,
    "simulator": SimulatorParameters,
    "monitor": MonitorParameters,
    "robot": RobotParameters,
    "listener": ListenerParameters,
    "observer": ObserverParameters,
    "example_base": ExampleBaseParameters,
}


def parameters_of(node: str) -> dict[str, Setting]:
    return NODES[node].declarations() | LEARNING.get(node, {})
