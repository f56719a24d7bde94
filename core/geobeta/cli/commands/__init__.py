"""One module for each command, named after it. Its ``main`` takes the parsed arguments and returns the exit status."""
