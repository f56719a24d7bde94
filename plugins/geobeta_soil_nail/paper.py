"""The published results of Jafarbeglou and Kalantary (2023), recomputed by their formulas and by sound mechanics."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import geobeta as gb

MEANS = {"c": 3.0, "phi": 30.0, "gamma": 20.0, "base_c": 5.0, "base_phi": 30.0, "bond": 125.0}
BOUNDS = {"L": (1, 20), "d": (10, 30), "i": (0, 30), "Sv": (0.5, 3), "D": (50, 200)}
TABLE_8 = {
    "L": (5.004, 3.671, 3.642),
    "d": (20,) * 3,
    "i": (19.66, 19.9, 19.62),
    "Sv": (2.606, 1.394, 1.402),
    "D": (120,) * 3,
}
MINIMA = {"global": 1.35, "sliding": 1.5, "pullout": 2.0, "tension": 1.8, "punching": 1.5}
TABLE_6 = {3: (3.0181, 1.355, 1.565, 2.0, 1.934, 5.039), 5: (3.2637, 1.379, 1.505, 2.221, 1.8, 8.195)}
TABLE_7 = {
    3: ((5.680, 2.840, 1.893), (0.402, 0.246, 0.590, 0.417, 0.361, 0.354)),
    5: ((5.743, 2.871, 1.914), (0.447, 0.230, 0.553, 0.467, 0.320, 0.347)),
}
# Figure 6, as the text describes it: the factors that each input moves.
FIGURE_6 = {
    "c": "global",
    "phi": "global, sliding, pullout, tension, punching",
    "base_c": "sliding",
    "base_phi": "sliding",
}
FIGURE_6 |= {"gamma": FIGURE_6["phi"], "bond": "global, pullout"}
INFERRED = (
    "A calibration, not an independent check: the prices, a plate of 0.2 m, a surcharge of 30 kPa, the sign "
    "of the batter "
    "and each row's own distance as its spacing were inferred from these results."
)
UNSAFE = "Eq. 1 has the nails cross the plane at ψ - i instead of ψ + i, and fixes ψ instead of searching."
KINDS = {True: "as published", False: "sound"}


def problem(as_published: bool) -> gb.Problem:
    """Tables 3 to 5. Five rows are listed, of which ``rows`` are built."""
    variables: dict[str, Any] = {"cov": 0.2, "rows": 5.0, "Sh": {"design": [0.5, 3], "start": 1}}
    variables |= {name: gb.variable("normal", mean=mean, cov="cov") for name, mean in MEANS.items()}
    nails = []
    for row in range(1, 6):
        variables |= {f"{name}{row}": {"design": bounds} for name, bounds in BOUNDS.items()}
        variables[f"Sv{row}"]["start"] = 1.4
        depth = " + ".join(f"Sv{above}" for above in range(1, row + 1))
        nails.append(
            {"length": f"L{row}", "bar": f"d{row}", "hole": f"D{row}", "inclination": f"i{row}", "depth": depth}
        )
    wall = {"kind": "soil_nail_wall", "H": 8, "batter": 5, "dead_load": 10, "live_load": 20, "fy": 415, "spacing": "Sh"}
    wall |= {"facing": {"thickness": 0.2, "fc": 21, "plate": 0.2}, "nails": nails, "rows": "rows"}
    return gb.Problem(
        variables, model=wall | {name: name for name in MEANS} | {"as_published": as_published, "surfaces": "plane"}
    )


def _with_rows(wall: gb.Problem, count: int) -> gb.Problem:
    unbuilt = {f"{name}{row}": bounds[0] for name, bounds in BOUNDS.items() for row in range(count + 1, 6)}
    return wall.replace({"rows": count, **unbuilt})


def _design(wall: gb.Problem, count: int, **options: Any) -> gb.Design:
    """By the minima of Table 1 that the paper reports on. The last constraint keeps the lowest row in the wall."""
    per_row = [f"fs_{mode}_{row} >= {MINIMA[mode]}" for mode in ("pullout", "tension") for row in range(1, 6)]
    require = [*per_row, *(f"fs_{mode} >= {MINIMA[mode]}" for mode in ("global", "sliding", "punching"))]
    require.append("Sv1 + Sv2 + Sv3 + (rows > 3) * (Sv4 + Sv5) <= 7.75")
    return gb.design(_with_rows(wall, count), "cost", require=require, check=False, throw=False, **options)


def _betas(wall: gb.Problem) -> dict[str, gb.Result]:
    """FORM on each of the paper's modes, at its worst row."""
    found: dict[str, gb.Result] = {}
    for name in wall.limit_states:
        mode = name.partition("_")[0]
        if (
            mode in MINIMA
            and (result := gb.analyze(wall, "form", limit_state=name, compiled=False, throw=False)).status == "ok"
        ):
            found[mode] = min(result, found.get(mode, result), key=lambda result: result.beta)
    return found


def jafarbeglou_2023() -> Iterator[gb.Row]:
    """Jafarbeglou and Kalantary (2023), Probabilistic optimization of nailing system for soil walls in uncertain
    condition."""
    walls = {flag: problem(flag) for flag in KINDS}
    chosen = {f"{name}{row}": value for name, values in TABLE_8.items() for row, value in enumerate(values, start=1)}
    built = {flag: _with_rows(wall, 3).replace(chosen | {"Sh": 0.773}) for flag, wall in walls.items()}
    yield from _table_8(built)
    for count, flag in itertools.product(TABLE_6, KINDS):
        yield from _tables_6_and_7(walls[flag], count, flag)
    yield from _figure_6(built)
    yield from _target_of_4(walls)


def _table_8(built: Mapping[bool, gb.Problem]) -> Iterator[gb.Row]:
    theirs, ours = built[True].outputs, built[False].outputs
    yield gb.Row.compare("Table 8: cost, as published", 3.5823, theirs["cost"], 0.0005, INFERRED)
    for mode, value in zip(MINIMA, (1.578, 1.635, 2.071, 2.140, 6.771), strict=True):
        why = "Not recovered: the paper gives neither the wedge's weight nor the block's width."
        yield gb.Row.compare(f"Table 8: {mode} factor, as published", value, theirs[f"fs_{mode}"], 0.002, INFERRED, why)
        why = "Here the rows share the whole height of the wall, and the batter lowers the thrust."
        why = {
            "global": f"{UNSAFE} The critical plane is at {ours['plane']:.0f}°.",
            "sliding": "The block's back is vertical.",
        }.get(mode, why)
        yield gb.Row.compare(f"Table 8: {mode} factor, sound", value, ours[f"fs_{mode}"], 0.002, why=why)
    for flag, kind in KINDS.items():
        betas = {mode: result.beta for mode, result in _betas(built[flag]).items()}
        why = "The paper does not say which limit state it used. By mode: " + ", ".join(
            f"{m} {b:.2f}" for m, b in betas.items()
        )
        yield gb.Row.compare(f"Table 8: least beta, {kind}", 4.0, min(betas.values()), 0.05, why=why)


def _tables_6_and_7(wall: gb.Problem, count: int, flag: bool) -> Iterator[gb.Row]:
    label, (cost, *factors) = f"{count} nails, {KINDS[flag]}", TABLE_6[count]
    found = {
        "cbo": _design(wall, count, optimizer="cbo", population=100, iterations=300),
        "slsqp": _design(wall, count, starts=2),
    }
    why = (
        "The paper's optimum has been bettered within its own bounds and minima."
        if flag
        else f"{UNSAFE} A sound wall needs more."
    )
    for name, design in found.items():
        item = f"Table 6: least cost by {name}, {label}"
        if design.objective is None:
            yield gb.Row(item, cost, None, "not computable", design.message)
        else:
            reason = (
                why
                if (design.objective < cost) == flag
                else "The optimum is not unique, and the paper's sliding and global formulas were not recovered."
            )
            yield gb.Row.compare(item, cost, design.objective, 0.01 * cost, why=reason)
    best = min(found.values(), key=lambda design: design.objective or math.inf)
    other = "This is our optimum; the paper's design values could not be read."
    for mode, value in zip(MINIMA, factors, strict=True):
        yield gb.Row.compare(
            f"Table 6: {mode} factor, {label}", value, best.outputs[f"fs_{mode}"], 0.01 * value, why=other
        )
    optimum = _with_rows(wall, count).replace(best.values)
    for cov, value in zip((0.1, 0.2, 0.3), TABLE_7[count][0], strict=True):
        mode, result = min(_betas(optimum.replace({"cov": cov})).items(), key=lambda pair: pair[1].beta)
        why = (
            f"{other} The least beta is that of {mode}. The paper's go exactly as 1 / COV, so its variables are "
            "normal, as here."
        )
        yield gb.Row.compare(f"Table 7: beta at COV {cov:.0%}, {label}", value, result.beta, 0.05, why=why)
    modes = _betas(optimum).values()
    why = (
        "Ours are those of the modes, weighted by their Pf. The paper's cannot be those of one limit state, "
        "since c acts only in global stability and base_c only in sliding."
    )
    for name, alpha in zip(MEANS, TABLE_7[count][1], strict=True):
        share = sum(result.pf * result.importance[name] for result in modes) / sum(result.pf for result in modes)
        yield gb.Row.compare(
            f"Table 7: importance (alpha²) of {name}, {label}", round(alpha**2, 3), share, 0.02, why=why
        )


def _figure_6(built: Mapping[bool, gb.Problem]) -> Iterator[gb.Row]:
    for (name, published), (flag, kind) in itertools.product(FIGURE_6.items(), KINDS.items()):
        low, high = (built[flag].replace({f"{name}.mean": MEANS[name] * share}).outputs for share in (0.8, 1.2))
        changes = {mode: high[f"fs_{mode}"] - low[f"fs_{mode}"] for mode in MINIMA}
        moved = {mode: change for mode, change in changes.items() if abs(change) > 1e-9}
        note = f"From 80% to 120% of {name}, on Table 8's wall: " + ", ".join(
            f"{m} {change:+.2f}" for m, change in moved.items()
        )
        status: Any = "matches" if ", ".join(moved) == published else "differs"
        published, computed = ("all" if text == FIGURE_6["phi"] else text for text in (published, ", ".join(moved)))
        yield gb.Row(f"Fig. 6: factors that {name} moves, {kind}", published, computed, status, note)


def _target_of_4(walls: Mapping[bool, gb.Problem]) -> Iterator[gb.Row]:
    targets = {name: 4.0 for name in walls[True].limit_states if name != "bearing"}
    strongest = {"Sh": 0.5} | {
        f"{k}{row}": v for row in (1, 2, 3) for k, v in zip(BOUNDS, (20, 30, 0, 2.2, 200), strict=True)
    }
    tries = [
        ("by cbo, as published", True, {"optimizer": "cbo", "population": 40, "iterations": 80}),
        ("by slsqp, sound", False, {"starts": 1, "start": list(strongest.values())}),
    ]
    for label, flag, options in tries:
        design = _design(walls[flag], 3, beta=targets, **options)
        item = f"Table 8: least cost for beta 4 {label}"
        if design.objective is None:
            yield gb.Row(
                item, 3.5823, "none found", "differs", f"With the paper's scatter and bounds, {design.message}"
            )
        else:
            why = "Beta 4 in each of the paper's modes costs far more than the paper's wall, which does not reach it."
            yield gb.Row.compare(item, 3.5823, design.objective, 0.04, why=why)
    widest = _with_rows(walls[False], 3).replace(strongest)
    beta = gb.analyze(widest, "form", limit_state="bearing", compiled=False, throw=False).beta
    why = (
        "Table 1 lists bearing, but the paper does not check it. This is the widest block that the bounds allow, "
        "so with bearing counted, beta 4 is out of reach at the paper's scatter."
    )
    yield gb.Row.compare("Table 8: beta of bearing with 20 m nails, sound", 4.0, beta, 0.05, why=why * (beta < 4))
