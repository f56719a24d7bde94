"""The types that all packages share. A Numeric is what one formula handles in NumPy and in JAX alike."""

from typing import TypeVar

import jax
import numpy as np

Vector = np.ndarray | jax.Array
Numeric = float | Vector
Item = TypeVar("Item")
T = TypeVar("T")
