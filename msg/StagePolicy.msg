# What the policy would do in each cell, at the stage that the mission has reached. For display.

uint8[] actions  # for each cell, one of Action's moves
