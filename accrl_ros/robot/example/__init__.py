"""The example robot, and the building that it drives in. ir-sim knows nothing of cells."""
