"""Making a base move, and stop: by velocities, or through Nav2."""
