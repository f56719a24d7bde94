"""Standard normals in float64, quickly: drawing them is most of the work of a simulation.

NumPy's SFC64 supplies the uniforms, and the Box-Muller transform is compiled. Its logarithm, sine and cosine are
written as series, which XLA turns into vector instructions where it would call the C library once for each number.
The result is right to 1e-14, reaches 8.5 standard deviations, and takes about half the time of NumPy's own normals.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_WORTH_COMPILING = 2**15
_ODD_RECIPROCALS = [1 / (2 * k + 1) for k in range(10)]
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)]
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def stream(seed: int, *place: int) -> np.random.Generator:
    """Independent numbers for each place, so that no result depends on which thread drew them."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=place)))


def normals(generator: np.random.Generator, count: int, dimension: int) -> np.ndarray:
    """Shape (count, dimension), stored variable by variable, which is how compiled code reads it."""
    size = count * dimension
    if size < _WORTH_COMPILING or count & (count - 1):
        return generator.standard_normal((dimension, count)).T
    # JAX reads an array in place only if it starts on a 64-byte boundary.
    buffer = np.empty(size + 8)
    uniforms = buffer[-buffer.ctypes.data % 64 // 8 :][:size].reshape(2, -1)
    return np.asarray(box_muller(generator.random(out=uniforms))).reshape(dimension, count).T


def _series(coefficients: list[float], x: Array) -> Array:
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@jax.jit
def box_muller(uniforms: Array) -> Array:
    """Two rows of uniforms in [0, 1) to two rows of independent standard normals."""
    # 1 - U = m 2^e with m between 1/√2 and √2, where log m = 2 atanh((m - 1) / (m + 1)) converges fast.
    bits = lax.bitcast_convert_type(1 - uniforms[0], jnp.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    m = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    t = (m - 1) / (m + 1)
    radius = jnp.sqrt(-2 * (exponent.astype(jnp.int32) * math.log(2) + 2 * t * _series(_ODD_RECIPROCALS, t * t)))
    # The sine and cosine of 2πV, each as the sine of an angle within a quarter turn of zero.
    turn = uniforms[1] - 0.5
    folded = jnp.where(jnp.abs(turn) > 0.25, jnp.sign(turn) / 2 - turn, turn)
    angle = 2 * math.pi * jnp.where(np.array([[True], [False]]), folded, 0.25 - jnp.abs(turn))
    return radius * angle * _series(_SINE, angle * angle)
