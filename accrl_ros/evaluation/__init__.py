"""Exact figures, benches, and verdicts on recordings. It may see the true world."""
