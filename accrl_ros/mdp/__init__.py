"""Solving a given Markov decision process for a Rabin objective, exactly."""
