"""Learning a building's passages and its pace from what a bag has of the laser and the steps."""

from accrl_ros.bags import messages
from accrl_ros.bags.reading import Bag
from accrl_ros.localization.frames import seconds_of
from accrl_ros.model.building import BuildingModel
from accrl_ros.util.stopping import until_stopped


def learn_the_building(bag: Bag, building: BuildingModel) -> None:
    """What a bag repeats, or has in common with an earlier one, counts once."""
    topics = bag.topics_of(messages.LASER_VIEW, messages.STEP_TAKEN)
    is_new = False
    for topic, _, message in until_stopped(bag.decoded(topics)):
        if topic.kind == messages.LASER_VIEW:
            stamp = seconds_of(message.stamp)
            is_new = stamp > building.seen_until.get(message.session, -1.0)
            if is_new and not building.hear_a_view(message, stamp):
                bag.warn_once("dropping views of the laser that do not fit this scenario's world")
        elif is_new:
            building.hear_a_step(message)
