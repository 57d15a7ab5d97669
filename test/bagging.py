"""Bags of other robots, written with rosbags as their recorders would."""

import math

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
START = 1_700_000_000


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def header(time, frame):
    seconds, nanoseconds = divmod(round(time * 1e9), 10**9)
    return make(
        "std_msgs/Header", make("builtin_interfaces/Time", 50 + seconds, nanoseconds), frame
    )


def turn(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def pose(time, x, y, frame="map", kind="geometry_msgs/PoseStamped"):
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn(0))
    if "Covariance" in kind:
        place = make("geometry_msgs/PoseWithCovariance", place, np.zeros(36))
    return make(kind, header(time, frame), place)


def transform(time, parent, child, x, y, yaw=0.0):
    shift = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0.0), turn(yaw))
    one = make("geometry_msgs/TransformStamped", header(time, parent), child, shift)
    return make("tf2_msgs/TFMessage", [one])


def path(points, topic="/pose", frame="map", start=0):
    """One pose a second."""
    return [(topic, n, pose(n, x, y, frame)) for n, (x, y) in enumerate(points, start)]


def write_bag(folder, messages, storage="MCAP", compression="NONE"):
    """`messages` are a topic, seconds and a message."""
    writer = Writer(folder, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            stamp = START * 10**9 + round(time * 1e9)
            writer.write(connections[topic], stamp, STORE.serialize_cdr(message, kind))
    return folder
