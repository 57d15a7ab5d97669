# Where the robot is. The world repeats its latest observation until an Action answers it.

uint64 session    # drawn at random when the world's node starts
uint64 id         # counts the session's observations, from 1
uint64 action_id  # id of the Action that caused this observation; 0 if none did
uint32 episode    # counts the session's episodes, from 1
uint32 step       # moves made in this episode; 0 at its start
uint8 action      # what the causing action was; Action.RESET at the start of an episode

uint32 cell       # row * columns + column, with row 0 at the top
string[] labels   # its regions, the signals that are on, and a task that has just succeeded
uint8[] offered   # the actions that can be taken here: moves, and tasks
bool terminal     # the robot can never leave this cell
bool blocked      # the robot gave its move up for an obstacle, so it says nothing of the motion

uint64 goal       # the AgentState's goal for which this run has begun; 0 in any other observation
