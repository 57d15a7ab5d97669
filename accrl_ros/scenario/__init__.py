"""The scenario file, which describes a world and a mission for every command and node."""
