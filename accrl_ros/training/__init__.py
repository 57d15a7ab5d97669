"""The training loop, with its sources of moves and its callbacks."""
