"""Judging the runs in a recording."""
