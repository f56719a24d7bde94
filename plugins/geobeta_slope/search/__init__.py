"""The search for the critical surface, in NumPy. Only the making of a surface from a trial also runs in JAX."""
