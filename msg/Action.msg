# What the robot does next. The world carries it out once, and only if it answers the latest
# Observation.

uint8 LEFT=0
uint8 RIGHT=1
uint8 UP=2
uint8 DOWN=3
uint8 IDLE=4
uint8 UP_LEFT=5
uint8 UP_RIGHT=6
uint8 DOWN_LEFT=7
uint8 DOWN_RIGHT=8
# A scenario's tasks, in its order, take the numbers after the last of its world's moves.
# Not a move: end this episode and begin another.
uint8 RESET=255

uint64 session         # session of the Observation that this answers
uint64 observation_id  # id of that Observation
uint64 id              # never 0; counts up from a random number, so a restart repeats none

uint8 action
