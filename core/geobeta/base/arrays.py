"""The types of numbers that one formula handles in NumPy and in JAX alike."""

import jax
import numpy as np

Vector = np.ndarray | jax.Array
Numeric = float | Vector
