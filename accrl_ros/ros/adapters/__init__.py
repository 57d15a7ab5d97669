"""The topics and services that nodes use, each behind a small class."""
