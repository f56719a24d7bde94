"""Compiling a problem, and evaluating it for a method."""
