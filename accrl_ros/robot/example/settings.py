"""What a user can say about the example robot."""

from accrl_ros.util.settings import Declared, setting

ACCELERATION = 0.5  # m/s², the most that its base gives
TURN_ACCELERATION = 3.0  # rad/s²


class ExampleSettings(Declared):
    noise: float = setting(1.0, "Scales the noise of the wheels.", ge=0, le=100)
    holonomic: bool = setting(False, "It can move sideways.")
    ideal: bool = setting(
        False, "The example robot has no laser, lag or drift, and nothing is in its way."
    )
    localizer: bool = setting(True, "False leaves localizing to another node, such as AMCL.")
    boxes: int = setting(1, "Boxes that the map lacks, if there is room.", ge=0, le=100)
    people: int = setting(1, "People who walk about, if there is room.", ge=0, le=100)
    patches: int = setting(2, "Slippery patches of floor.", ge=0, le=100)
