"""Whether what JAX compiles is the user's Python function, and what is done if it is not."""
