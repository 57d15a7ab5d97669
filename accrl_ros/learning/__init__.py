"""The learned model, the biased action, exploration, updates and the policy."""
