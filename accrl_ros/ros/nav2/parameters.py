"""What the parameters of Nav2's nodes say about the robot."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import yaml

from accrl_ros.robot.limits import Limits

Parameters = Mapping[str, Any]

# MPPI, regulated pure pursuit, DWB and the graceful controller each have their own names.
_SPEEDS = ("vx_max", "desired_linear_vel", "max_linear_vel", "max_vel_x", "v_linear_max")
_TURNS = ("wz_max", "rotate_to_heading_angular_vel", "max_vel_theta", "v_angular_max")
_USUAL_CONTROLLER = "FollowPath"
_USUAL_TOLERANCE = 0.25  # metres

OF_THE_CONTROLLER = (
    "controller_plugins",
    "goal_checker_plugins",
    "progress_checker_plugins",
    "speed_limit_topic",
    "xy_goal_tolerance",
    *_SPEEDS,
    *_TURNS,
)
OF_THE_SMOOTHER = ("max_velocity", "max_accel", "max_decel")
OF_THE_COSTMAP = ("robot_radius", "footprint")


class Controller(NamedTuple):
    """The plugins that accrl asks for. An empty id leaves the choice to Nav2.

    Attributes:
        tolerance: the metres from a path's end at which Nav2 counts that as reached.
        speed, turn: the controller's own limits, in metres and radians a second.
    """

    controller_id: str = ""
    goal_checker_id: str = ""
    progress_checker_id: str = ""
    tolerance: float = _USUAL_TOLERANCE
    speed: float = math.inf
    turn: float = math.inf
    speed_limit_topic: str = "speed_limit"


def controller_in(parameters: Parameters) -> Controller:
    """Choose the usual controller or else the first, and the most exact goal checker."""
    controllers = parameters.get("controller_plugins") or [""]
    controller = _USUAL_CONTROLLER if _USUAL_CONTROLLER in controllers else controllers[0]
    tolerances = {
        checker: parameters.get(f"{checker}.xy_goal_tolerance", _USUAL_TOLERANCE)
        for checker in parameters.get("goal_checker_plugins") or [""]
    }
    goal_checker = min(tolerances, key=tolerances.__getitem__)
    return Controller(
        controller_id=controller,
        goal_checker_id=goal_checker,
        progress_checker_id=(parameters.get("progress_checker_plugins") or [""])[0],
        tolerance=tolerances[goal_checker],
        speed=_least_of(parameters, controller, _SPEEDS),
        turn=_least_of(parameters, controller, _TURNS),
        speed_limit_topic=parameters.get("speed_limit_topic") or Controller().speed_limit_topic,
    )


def limits_in(controller: Controller, smoother: Parameters) -> Limits:
    """Each of the smoother's lists begins with forward and sideways, and ends with turning."""
    unlimited = [math.inf] * 3
    velocity = smoother.get("max_velocity") or unlimited
    rising = smoother.get("max_accel") or unlimited
    falling = smoother.get("max_decel") or unlimited
    return Limits(
        speed=_least_positive(controller.speed, velocity[0]),
        turn=_least_positive(controller.turn, velocity[-1]),
        acceleration=_least_positive(rising[0], abs(falling[0])),
        turn_acceleration=_least_positive(rising[-1], abs(falling[-1])),
        allows_sideways=velocity[1] > 0,
    )


def radius_in(costmap: Parameters) -> float | None:
    """Return that of the circle round the robot. As in Nav2, a footprint goes before a radius."""
    try:
        corners = yaml.safe_load(costmap.get("footprint") or "[]")
        return max(math.hypot(x, y) for x, y in corners)
    except (yaml.YAMLError, TypeError, ValueError):
        return costmap.get("robot_radius") or None


def _least_of(parameters: Parameters, plugin: str, words: Collection[str]) -> float:
    own = (name for name in parameters if name.startswith(f"{plugin}."))
    return _least_positive(*(parameters[name] for name in own if name.split(".")[-1] in words))


def _least_positive(*limits: float) -> float:
    return min((float(limit) for limit in limits if limit and limit > 0), default=math.inf)
