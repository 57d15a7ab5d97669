"""The planning learner: it learns how the robot moves, and plans the mission on that model."""
