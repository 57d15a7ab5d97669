# Each place where the learner has seen the world change, with its latest change.

uint8 BLOCKED = 0  # the way from the cell into the target
uint8 OPENED = 1
uint8 SLIPS = 2    # moves from the cell end elsewhere than they did

uint8[] kinds
uint32[] cells
uint32[] targets
uint64[] moves  # how many the learner had seen when it noticed
