"""From the model and a mission to plans, exploration, bounds and forecasts."""
