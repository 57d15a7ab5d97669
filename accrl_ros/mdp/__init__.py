"""The product of a Markov decision process and a Rabin automaton, and all that is computed on it.

It serves the true world and a learned one alike. `outcomes`, `product` and `paths` need no numba.
"""
