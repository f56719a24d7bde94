"""A system from the results of its modes, linearized at their own design points."""

from collections.abc import Mapping

import numpy as np

import geobeta as gb
from geobeta_form.multinormal import at_least


def combined(k: int, modes: Mapping[str, gb.Result], index: str = "beta") -> gb.Result:
    """The result for at least k of the modes failing. Importances are the modes', weighted by their probabilities."""
    evaluations = sum(mode.evaluations for mode in modes.values())
    warnings = [f"{name}: {warning}" for name, mode in modes.items() for warning in mode.warnings]
    usable = {name: mode for name, mode in modes.items() if mode.status == "ok"}
    for name, mode in modes.items():
        if name not in usable:
            if not getattr(mode, "never_fails", False) or len(usable) < k:
                return gb.Result(
                    status="failed", message=f"on its mode {name}, {mode.message}", evaluations=evaluations
                )
            warnings.append(f"{name} is left out of the system, since no failure of it was found")
    planes = [plane for mode in usable.values() for plane in (mode.design_points if k == 1 else mode.design_points[:1])]
    betas, alphas = np.array([plane[index] for plane in planes]), np.array([plane["direction"] for plane in planes])
    pf = at_least(k, betas, alphas)
    ranked = sorted(usable.values(), key=lambda mode: mode.beta)
    leading = ranked[k - 1]
    weights = np.array([mode.pf for mode in ranked]) if k == 1 and leading.pf > 0 else np.ones(len(ranked))
    shares = weights @ np.array([list(mode.importance.values()) for mode in ranked]) / weights.sum()
    first = np.array([mode.design_points[0]["direction"] for mode in usable.values()])
    return gb.Result(
        **({"pf": pf} if 0 < pf < 1 or k > 1 else {"beta": leading.beta}),
        design_point=leading.design_point if k == 1 else {},
        alpha=leading.alpha if k == 1 else {},
        importance=dict(zip(leading.importance, shares.tolist(), strict=True)),
        evaluations=evaluations,
        warnings=warnings,
        approximation=True,
        design_points=sorted(planes, key=lambda plane: plane["beta"]),
        modes={name: mode.beta for name, mode in usable.items()},
        mode_correlation=first @ first.T,
    )
