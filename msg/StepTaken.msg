# How long a step took, less any time in which the robot was paused or stopped.

uint64 session  # session of the robot's Observations

uint8 previous_action
uint8 action
float32 seconds

uint32 cell               # where it began
uint32 target             # where it ended
float32 expected_seconds  # of a move, as in StepDurations; 0 for a task
