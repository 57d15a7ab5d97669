"""From a formula to an automaton table, with its distances and verdicts. Alone imports Spot."""
