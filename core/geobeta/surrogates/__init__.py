"""Tables of runs to do in another program, and fits to their results."""
