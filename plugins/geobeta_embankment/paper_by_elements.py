"""The paper's chain of analyses on a representative embankment, by the model ``slope_fe``."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import geobeta as gb

HEIGHT, SIDE, CREST = 8.035, 12.0, 8.0
SECTION = (
    "The paper's section is lost, so no match is claimed. Ours is 8.035 m high, with sides of 1.5 to 1 and a crest of "
    "8 m, built in two lifts on 6 m of firm ground (c 50 kPa, phi 24°), with 50 kPa over 3 m. The fill has "
    "the design's "
    "central values. The blanket is given the fill's cohesion, as no sleeper spreads the load. Each side has four rows "
    "of 32 mm nails, 8 m long at 20° and 2 m apart, with a bond of 30 kN/m."
)
TABLES_6_AND_8 = {
    (False, False): (1.06, 17.54),
    (False, True): (1.05, 18.03),
    (True, False): (1.59, 11.0),
    (True, True): (1.51, 12.89),
}


def problem(variables: Mapping[str, Any], nailed: bool, blanket: bool, **more: Any) -> gb.Problem:
    edge, top = CREST / 2, HEIGHT + 0.5
    half = [[edge - 1, top]] * blanket + [[edge, HEIGHT], [edge + SIDE, 0], [edge + SIDE + 10, 0]]
    layers: list[dict[str, Any]] = [{"c": "c", "phi": 34, "gamma": 20, "E": 120e3, "nu": 0.3}] * blanket
    layers.append(
        {"c": "c", "phi": "phi", "gamma": "gamma", "E": 80e3, "nu": 0.35} | ({"top": HEIGHT} if blanket else {})
    )
    layers.append({"top": 0, "c": 50, "phi": 24, "gamma": 18.22, "E": 100e3, "nu": 0.4})
    nail = {"inclination": 20, "length": 8, "spacing": 2, "tensile": 334, "stiffness": 160_850, "bond": 30}
    heads = [[side * (edge + SIDE * (1 - y / HEIGHT)), y] for side in (-1, 1) for y in (7, 5, 3, 1)] * nailed
    model = {"kind": "slope_fe", "ground": [[-x, y] for x, y in half[::-1]] + half, "base": -6, "layers": layers}
    loads = {"surcharges": [{"x0": -1.5, "x1": 1.5, "q": 50}], "nails": [nail | {"head": head} for head in heads]}
    return gb.Problem(variables, model=model | loads | {"elements": 2000} | more)


def rows(moments: Mapping[str, tuple[float, float]]) -> Iterator[gb.Row]:
    means = {name: mean for name, (mean, _) in moments.items()}
    for nailed, blanket in itertools.product((False, True), repeat=2):
        outputs, (fs, millimetres) = (
            problem(means, nailed, blanket, fill=[0, 4]).outputs,
            TABLES_6_AND_8[nailed, blanket],
        )
        label = f"{'with' if nailed else 'no'} nails, {'with' if blanket else 'no'} blanket"
        yield gb.Row(f"FE: fs, {label}", fs, outputs["fs"], "differs", SECTION)
        yield gb.Row(f"FE: deformation in mm, {label}", millimetres, 1000 * outputs["displacement"], "differs", SECTION)

    variables = {name: gb.variable("normal", mean=mean, cov=cov) for name, (mean, cov) in moments.items()}
    random = problem(variables, True, False, working_load=False)
    runs = gb.experiments(random, "factorial", m=1.65)
    factors = []
    for values in zip(*runs.values(), strict=True):
        point = dict(zip(runs, values, strict=True))
        factors.append(random.replace({f"{name}.mean": value for name, value in point.items()}).outputs["fs"])
        item = "FE: fs at " + ", ".join(f"{name} {value:.1f}" for name, value in point.items())
        yield gb.Row(item, None, factors[-1], "differs", "The factorial design at 1.65 std, with nails and no blanket.")
    surface = gb.fit({**runs, "fs": factors}, "fs", "linear", throw=False)
    linear = gb.analyze(gb.Problem(variables, model=surface.model), "form", throw=False)
    note = f"fs = {surface.expression}, with a COD of {surface.cod:.3f}. Pf is {linear.pf:.2g}."
    yield gb.Row("FE: beta on the linear surface", 2.95, linear.beta, "differs", note)
    direct = gb.analyze(random, "form", throw=False)
    if direct.status != "ok":
        yield gb.Row("FE: beta by FORM on the model itself", 2.95, None, "not computable", direct.message)
        return
    note = (
        f"In {direct.evaluations} solves. Pf is {direct.pf:.2g}, so the linear surface gives "
        f"{linear.pf / direct.pf:.2g} "
        "times the probability of failure."
    )
    yield gb.Row("FE: beta by FORM on the model itself", 2.95, direct.beta, "differs", note)
