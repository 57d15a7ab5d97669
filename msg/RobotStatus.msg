# How the robot stands, also between episodes. It is sent whenever more than the position changes.

uint64 session  # session of the robot's Observations

int32 cell       # -1 without a pose, and off the map
float32 x
float32 y
string[] labels  # its regions, and the signals that are on
string hold      # why it is stopped; empty if it is not

bool is_at_rest    # it is in no episode, and no task's call may still be running
uint64 done_task   # the id of the Action that asked for the latest call that succeeded
