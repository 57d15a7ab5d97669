"""Reading and writing rosbags. Needs no ROS."""
