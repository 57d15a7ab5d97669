# How long a robot expects its steps to take, from its limits alone.

uint64 session  # session of the robot's Observations

# [previous action, action], row by row. A last row is for setting off with the present heading.
float32[] seconds
