"""`accrl replay`: judging a recording, and learning from it."""
