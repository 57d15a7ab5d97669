"""What it takes to stand a robot in for the simulator. Needs no ROS, Spot or numba."""
