"""The whole wait for `geobeta run` on a slope, as a multiple of the time to import JAX and NumPyro."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import note, ratio, row, timed

VARIABLES = """
[variables]
c  = { dist = "lognormal", mean = 10, cov = 0.25 }
su = { dist = "lognormal", mean = 60, cov = 0.2 }

[model]
kind        = "slope"
base        = -9
water_table = [[-30, -1], [0, -0.5], [22, 4], [60, 4]]
surcharges  = [{ x0 = 25, x1 = 33, q = 20 }]
"""
SAND, CLAY = '{ c = "c", phi = 31, gamma = 19 }', '{ c = "su", phi = 0, gamma = 18, top = -1 }'
GROUND = [[-30, 0], [0, 0], [9, 5], [13, 5], [22, 10], [60, 10]]


def study(folder, more):
    """Two layers and a bench; then with more points, and more layers under the clay."""
    ground = [*GROUND[:-1], *([24 + 3 * i, 10 + 0.1 * (i % 2)] for i in range(2 * more)), GROUND[-1]]
    layers = [SAND, CLAY, *(f"{{ c = 20, phi = {30 + i}, gamma = 20, top = {i / -2 - 7} }}" for i in range(more))]
    path = Path(folder, f"slope_{more}.toml")
    path.write_text(f"{VARIABLES}ground = {ground}\nlayers = [{', '.join(layers)}]\n")
    return path


def seconds(cache, *arguments):
    environment = os.environ | {"GEOBETA_CACHE": str(cache)}
    return timed(
        lambda: subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    )[0]


times = {"imports": [], "first": [], "other": [], "again": []}
with tempfile.TemporaryDirectory() as folder:
    for turn in range(3):
        cache = Path(folder, f"cache_{turn}")
        for name, more in (("first", 0), ("other", 1 + turn % 2), ("again", 0)):
            times["imports"].append(seconds(cache, "-c", "import jax, numpyro"))
            times[name].append(seconds(cache, "-m", "geobeta", "run", study(folder, more)))
imports, first, other, again = map(statistics.median, times.values())
row("`geobeta run` on a slope, imports included", first, again, "importing JAX and NumPyro", imports)
note(
    "`geobeta run` on a slope with other numbers of points and layers, after the first slope",
    f"{ratio(other, imports)} as importing JAX and NumPyro",
    warm=other,
)
