"""Learning a building's passages and its pace from what a bag has of the laser and the steps."""

from collections.abc import Callable
from typing import Any

from accrl_ros.bags import messages
from accrl_ros.bags.reading import Bag
from accrl_ros.localization.frames import seconds_of
from accrl_ros.model.building import BuildingModel
from accrl_ros.util.stopping import until_stopped


class RecordedBuilding:
    """What a recording repeats, or has in common with an earlier one, counts once."""

    def __init__(self, building: BuildingModel, warn: Callable[[str], object]) -> None:
        self._building = building
        self._warn = warn
        self._is_new = False

    def hear_a_view(self, message: Any) -> None:
        stamp = seconds_of(message.stamp)
        self._is_new = stamp > self._building.seen_until.get(message.session, -1.0)
        if self._is_new and not self._building.hear_a_view(message, stamp):
            self._warn("dropping views of the laser that do not fit this scenario's world")

    def hear_a_step(self, message: Any) -> None:
        if self._is_new:
            self._building.hear_a_step(message)


def learn_the_building(bag: Bag, building: BuildingModel) -> None:
    recorded = RecordedBuilding(building, bag.warn_once)
    hear = {messages.LASER_VIEW: recorded.hear_a_view, messages.STEP_TAKEN: recorded.hear_a_step}
    for topic, _, message in until_stopped(bag.decoded(bag.topics_of(*hear))):
        hear[topic.kind](message)
