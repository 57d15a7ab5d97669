# The moves that a robot's laser has shown to be blocked. Each message replaces the last.

uint64 session  # session of the robot's Observations

uint32[] cells   # where each move begins
uint8[] actions  # for each of the cells, one of Action's moves
