"""The scenario file, which describes a job for every command and node."""
