"""Grids, maps and regions, the true dynamics, and the Gymnasium environment that plays them."""
