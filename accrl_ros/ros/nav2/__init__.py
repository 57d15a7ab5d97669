"""What accrl reads from a running Nav2, and what it tells one."""
