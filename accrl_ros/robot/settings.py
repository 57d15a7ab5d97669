"""What a user can say about the robot. Each is a parameter of the robot node, and an option."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

_NAV2_PATIENCE, _OWN_PATIENCE = 5.0, 2.0  # seconds; Nav2 plans before it moves


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    pose_topic: str = Field(
        default="odom",
        min_length=1,
        description="The topic with Odometry, PoseWithCovarianceStamped or PoseStamped.",
    )
    map_frame: str = Field(
        default="",
        description="The grid's frame. Empty is 'map' for a Nav2 map, and else the pose's frame.",
    )
    driver: Literal["cmd_vel", "nav2"] = Field(
        default="cmd_vel", description="cmd_vel sends velocities; nav2 sends each cell as a goal."
    )
    command_topic: str = Field(
        default="", description="Where the driver publishes. Empty is cmd_vel or goal_pose."
    )
    stamped: bool = Field(
        default=False,
        description="Send TwistStamped, not Twist. If not given, what the base takes.",
    )
    holonomic: bool = Field(default=False, description="The base can move sideways.")
    max_speed: float = Field(default=0.2, gt=0, description="The limit in metres a second.")
    max_turn: float = Field(default=1.0, gt=0, description="The limit in radians a second.")
    on_violation: Literal["leave", "pause"] = Field(
        default="leave", description="After a violation, leave the region or pause for a person."
    )
    edge_margin: float = Field(
        default=0.1,
        ge=0,
        le=0.4,
        description="How far past its edge a cell is left, as a share of its side.",
    )
    pose_timeout: float = Field(
        default=0.35, gt=0, description="Seconds without a pose after which the robot is stopped."
    )
    nudge_after: float = Field(
        default=5.0,
        ge=0,
        description="Seconds before a small turn wakes a localizer that needs motion; 0 is never.",
    )
    blocked_timeout: float = Field(
        default=0.0,
        ge=0,
        description="Seconds without progress that end a move. 0 is 2, or 5 with Nav2.",
    )
    move_timeout: float = Field(
        default=0.0, ge=0, description="Seconds that a move may take. 0 derives it from the limits."
    )

    @property
    def patience(self) -> float:
        """Seconds without progress after which a move is blocked."""
        return self.blocked_timeout or (_NAV2_PATIENCE if self.driver == "nav2" else _OWN_PATIENCE)
