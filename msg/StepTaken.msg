# How long a step took, less any time in which the robot was paused or stopped.

uint64 session  # session of the robot's Observations

uint8 previous_action
uint8 action
float32 seconds
