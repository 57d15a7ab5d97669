"""Goals that wait, are suspended and outlast a crash, and the journal of them, without ROS."""
