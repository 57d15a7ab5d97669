# What a robot's laser shows near it, about three times a second. The agent learns passages from it.
# A move's number is its cell * 9 + its action.

uint64 session                 # session of the robot's Observations
builtin_interfaces/Time stamp

uint32 cell       # the robot's
uint32[] seen     # the cells at which the laser has just looked
uint32[] blocked  # the moves that an obstacle has blocked for obstacle_wait or longer
uint32[] unsure   # those that it has blocked for less
