"""The learner of the paper: its model, biased action, schedules and updates."""
