"""What a user can say about the robot. Each is an option, a parameter and a launch argument."""

from typing import Literal

from accrl_ros.util.settings import Declared, setting

_NAV2_PATIENCE = 5.0  # seconds
_OWN_PATIENCE = 2.0  # Nav2 plans before it moves
_USUAL_ACCEL = 0.5  # m/s²
_SHORT_STOP = 0.3  # metres
_TURN_ACCEL = 3.0  # times the top rate of turn, each second


class PoseSettings(Declared):
    pose_topic: str = setting(
        "odom",
        "Carries Odometry, PoseWithCovarianceStamped or PoseStamped. "
        "tf's base frame goes before odometry.",
        min_length=1,
    )
    odom_topic: str = setting("odom", "Carries a localizer's pose forward until its next.")
    base_frame: str = setting("", "Take this frame's pose from tf, and none from pose_topic.")
    map_frame: str = setting(
        "", "The grid's frame. Empty is map, or with no Nav2 map and no localizer the pose's."
    )


class RobotSettings(PoseSettings):
    """`unfiled` tags one that no parameter file should hold, since giving it changes things."""

    driver: Literal["cmd_vel", "nav2"] = setting(
        "cmd_vel", "cmd_vel sends velocities; nav2 has Nav2 follow the route."
    )
    command_topic: str = setting(
        "", "Where velocities go. Empty is cmd_vel, or cmd_vel_nav beside Nav2."
    )
    stamped: bool = setting(
        False, "Send TwistStamped, not Twist. If not given, what the base takes.", tags="unfiled"
    )
    holonomic: bool = setting(False, "The base can move sideways.")
    max_speed: float = setting(0.2, "The top speed. If not given, Nav2's.", "m/s", "unfiled", gt=0)
    max_turn: float = setting(
        1.0, "The top rate of turn. If not given, Nav2's.", "rad/s", "unfiled", gt=0
    )
    max_accel: float = setting(
        0.0, "The most acceleration. 0 is 0.5, or what stops from max_speed in 0.3 m.", "m/s²", ge=0
    )
    max_turn_accel: float = setting(
        0.0, "The same in turning. 0 is three times max_turn.", "rad/s²", ge=0
    )
    scan_topic: str = setting("scan", "Carries LaserScan. Empty drives blind.")
    scan_timeout: float = setting(
        0.45, "Once the latest scan is so old, the robot stops.", "s", gt=0
    )
    obstacle_wait: float = setting(
        3.0, "So long an obstacle may be a passer-by. Then the robot goes round.", "s", gt=0
    )
    on_violation: Literal["leave", "pause"] = setting(
        "leave", "After a violation, drive to where a run can begin, or pause for a person."
    )
    edge_margin: float = setting(
        0.1, "How far past its edge a cell is left.", "share of its side", ge=0, le=0.4
    )
    pose_timeout: float = setting(
        0.35, "Once the latest pose is so old, the robot stops.", "s", gt=0
    )
    max_pose_error: float = setting(
        0.75, "With a larger standard deviation no visit counts. 0 is no limit.", "m", ge=0
    )
    nudge_after: float = setting(
        5.0, "After so long a small turn wakes a silent localizer. 0 is never.", "s", ge=0
    )
    blocked_timeout: float = setting(
        0.0, "So long without progress ends a move. 0 is 2, or 5 with Nav2.", "s", ge=0
    )
    move_timeout: float = setting(
        0.0, "The longest that a move may take. 0 derives it from the speeds.", "s", ge=0
    )

    def take_over(self, other: "RobotSettings") -> None:
        """Change in place, for all that hold this object. Nav2's limits come while they run."""
        vars(self).update(vars(other))
        for name in vars(self).keys() - vars(other).keys():
            del vars(self)[name]

    @property
    def patience(self) -> float:
        """Seconds without progress after which a move is blocked."""
        return self.blocked_timeout or (_NAV2_PATIENCE if self.driver == "nav2" else _OWN_PATIENCE)

    @property
    def acceleration(self) -> float:
        return self.max_accel or max(_USUAL_ACCEL, self.max_speed**2 / (2 * _SHORT_STOP))

    @property
    def braking(self) -> float:
        """The deceleration to rely on before an obstacle."""
        return self.max_accel or _USUAL_ACCEL

    @property
    def turn_acceleration(self) -> float:
        return self.max_turn_accel or _TURN_ACCEL * self.max_turn
