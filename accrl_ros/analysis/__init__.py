"""Everything that may see the true world: fast training, exact figures, and reports."""
