"""Where a robot is on the grid, by one set of rules for live poses and for recorded ones."""
