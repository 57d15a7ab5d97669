# What the agent is doing, and so what the robot may do. Each message replaces the last.

uint8 LEARNING=0      # episodes follow each other, and no task is done
uint8 CARRYING_OUT=1  # runs follow each other
uint8 SERVING=2       # the robot stands, but for one run for each goal

uint8 phase

uint64 goal     # 0 for none; the run's first Observation repeats it
string formula  # the goal's mission

# A run that goes on from an earlier stage first reads these steps, and then its start cell.
# Each has its labels on a line each.
string[] past
