"""Cho's undrained slope in a random field, beside a calculation that shares no code with geobeta.

That one draws the whole field on a fine grid, and takes the least factor over a fixed set of circles.
"""

import numpy as np

import geobeta as gb
from tolerances import Verdict

X, Y = np.arange(0.125, 30, 0.25), np.arange(0.05, 10, 0.1)


def circles():
    """For each circle, the weights that give its factor of safety from the strengths of the cells."""
    rows, angle = [], np.linspace(-np.pi / 2, np.pi / 2, 4001)
    for xc in np.arange(12, 18.1, 0.5):
        for yc in np.arange(10, 21, 1.0):
            for lowest in np.arange(0, 6, 0.2):
                r = yc - lowest
                x, y = xc + r * np.sin(angle), yc - r * np.cos(angle)
                depth = np.interp(x, [10, 20], [10, 5]) - y
                inside, step = depth > 0, r * (angle[1] - angle[0])
                if inside.any() and x[inside].min() > 0 and x[inside].max() < 30:
                    moment = np.sum((20 * depth * np.cos(angle) * step * (xc - x))[inside])
                    cells = (x[inside] / 0.25).astype(int) * len(Y) + (y[inside].clip(0) / 0.1).astype(int)
                    rows.append(np.bincount(cells, minlength=len(X) * len(Y)) * step * r / moment)
    return np.array(rows, np.float32)


def independent(samples):
    weights, generator, spread = circles(), np.random.default_rng(0), np.sqrt(np.log(1.09))
    along_x, along_y = (np.linalg.cholesky(np.exp(-np.abs(v[:, None] - v) / l)) for v, l in ((X, 20), (Y, 2)))
    failures = 0
    for _ in range(samples // 1000):
        z = along_x @ generator.standard_normal((1000, len(X), len(Y))) @ along_y.T
        strength = (23 * np.exp(spread * z - spread**2 / 2)).reshape(1000, -1).astype(np.float32)
        failures += np.sum((strength @ weights.T).min(axis=1) <= 1)
    return failures / samples, len(weights)


expected, count = independent(60_000)
print(f"Cho (2010): 0.079. Independent, 60,000 samples of {count:,} circles: {expected:.4f}.", flush=True)
problem = gb.load(gb.lookup("example", "slope_field").path).problem
found = gb.analyze(problem, "monte_carlo", samples=60_000, throw=False)
print(f"geobeta, 60,000 samples: {found.pf:.4f}, 95% within {found.pf_interval[0]:.4f} to {found.pf_interval[1]:.4f}.")
verdict = Verdict()
# Each Pf has a standard error of 1.4%, if Cho's is as precise, and so their ratio one of 2%.
verdict.check("Random field: Pf beside Cho's", found.pf / 0.079 - 1, 0.04)
verdict.check("Random field: Pf beside a separate code", found.pf / expected - 1, 0.04)
verdict.exit()
