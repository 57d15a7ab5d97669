"""Planning where states are continuous, on a mesh that the solver takes for cells."""
