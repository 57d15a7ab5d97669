# Where an agent means to go, so that a robot need not stop in each cell. It binds nobody: the robot
# enters a cell only for an Action.

uint64 session         # session of the Observation that the route begins at
uint64 observation_id  # id of that Observation

uint32[] cells  # if no move slips: the cell that the answering Action aims at, and those after it
