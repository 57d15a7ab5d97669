"""What has been learned of the world: experience, and the posterior. It knows no mission."""
