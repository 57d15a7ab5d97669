"""Starting nodes together: by `ros2 launch`, or by a command."""
