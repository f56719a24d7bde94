"""Benched, layered slopes drawn at random, with a weak layer that is often a thin seam."""

import numpy as np


def draw(seed):
    """Some have water, a load or an earthquake, and half face the other way."""
    random = np.random.default_rng([seed, 12])
    uniform = random.uniform
    ground = [[0.0, 0.0]]
    for bench in range(random.integers(1, 4)):
        if bench:
            ground.append([ground[-1][0] + uniform(2, 12), ground[-1][1] + uniform(0, 0.4)])
        rise = uniform(3, 9)
        ground.append([ground[-1][0] + rise * uniform(0.6, 2.8), ground[-1][1] + rise])
    crest, height = ground[-1]
    left, right = -uniform(2.5, 3.5) * height, crest + uniform(2.5, 3.5) * height
    ground, base = [[left, 0.0], *ground, [right, height]], -uniform(0.5, 1) * height

    def soil(weak):
        if random.random() < 0.4:
            return {"c": height * (uniform(1.5, 3) if weak else uniform(3.5, 6)), "phi": 0.0, "gamma": uniform(16, 19)}
        c, phi = (uniform(1, 9), uniform(11, 21)) if weak else (uniform(6, 25), uniform(24, 38))
        return {"c": c, "phi": phi, "gamma": uniform(18, 21)}

    level, dip = uniform(0.4 * base, 0.6 * height), uniform(-0.04, 0.06)
    thickness = uniform(0.3, 1.2) if random.random() < 0.6 else uniform(2, 5)
    tops = ([[x, y + dip * x] for x in (left, right)] for y in (level, level - thickness))
    layers = [soil(False), *(soil(weak) | {"top": top} for weak, top in zip((True, False), tops, strict=True))]
    model = {"kind": "slope", "ground": ground, "base": base, "layers": layers}
    if random.random() < 0.7:
        high = uniform(0.1, 0.5) * height
        model["water_table"] = [[left, -2.0], [0.0, -0.5], [crest, high], [right, high]]
    start, width = crest + uniform(1, 12), uniform(3, 8)
    loads = [{"x0": start, "x1": start + width, "q": uniform(10, 60)}] * (random.random() < 0.7)
    model |= {"surcharges": loads, "kh": uniform(0.05, 0.15) * (random.random() < 0.2)}
    return mirrored(model) if seed % 2 else model


def mirrored(model):
    def line(points):
        return [[-x, y] for x, y in reversed(points)]

    layers = [layer | ({"top": line(layer["top"])} if "top" in layer else {}) for layer in model["layers"]]
    loads = [load | {"x0": -load["x1"], "x1": -load["x0"]} for load in model["surcharges"]]
    lines = {name: line(model[name]) for name in ("ground", "water_table") if name in model}
    return model | lines | {"layers": layers, "surcharges": loads}
