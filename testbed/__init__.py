"""Worlds to try accrl in, and judges that know their truth. Tests and benchmarks share them."""
