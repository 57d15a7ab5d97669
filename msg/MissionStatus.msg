# How the mission stands. Published whenever a field below observation_id changes.

# No continuation can satisfy the mission.
string VIOLATED="violated"
# No continuation can violate it.
string SATISFIED="satisfied"
# Staying in this cell for ever would satisfy it.
string HOLDING="holding"
string PENDING="pending"
# The monitor missed part of this episode, and does not judge it.
string UNKNOWN="unknown"

builtin_interfaces/Time stamp

uint64 session         # session of the Observation that led to this status
uint64 observation_id  # id of that Observation

uint32 episode
int32 automaton_state  # -1 while the verdict is unknown
int32 distance         # automaton hops to acceptance (d_F); -1 if no way is known
string verdict
uint32 laps            # laps of a patrol completed in this episode

uint32 episodes        # finished episodes that were judged
uint32 successes       # those that ended satisfied, holding, or unviolated after a lap
float32 success_rate   # share of successes among the last 100 of them
