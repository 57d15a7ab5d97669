"""Bags of other robots, written with rosbags as their recorders would."""

import math

import numpy as np
from rosbags import rosbag1
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
STORE_OF_ROS1 = get_typestore(Stores.ROS1_NOETIC)
STORE_OF_ROS1.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)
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


def odometry(time, x, y, frame="odom", child="base_link"):
    place = pose(time, x, y, kind="geometry_msgs/PoseWithCovarianceStamped").pose
    still = make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)] * 2)
    speed = make("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    return make("nav_msgs/Odometry", header(time, frame), child, place, speed)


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


def write_ros1_bag(file, messages, compression=None, transforms="tf2_msgs/msg/TFMessage"):
    writer = rosbag1.Writer(file)
    connections = {}
    writer.chunk_threshold = 20_000
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                text, digest = STORE_OF_ROS1.generate_msgdef(kind)
                named = transforms if "TF" in kind else kind
                connections[topic] = writer.add_connection(topic, named, msgdef=text, md5sum=digest)
            raw = STORE.cdr_to_ros1(STORE.serialize_cdr(message, kind), kind)
            writer.write(connections[topic], START * 10**9 + round(time * 1e9), raw)
    return file
