"""What FORM can tell a sampling method. FORM is reached by name, like any method."""

from typing import Any, NamedTuple

import numpy as np

import geobeta as gb
from geobeta_sampling.rare_event import Event

COSTLY = 0.03
"""Seconds an evaluation, from which a method spends no more than it must."""


class Planes(NamedTuple):
    """Half-spaces that approximate the event: ``directions @ u >= distances``, nearest first."""

    directions: np.ndarray
    distances: np.ndarray


def search(space: gb.Space, **options: Any) -> gb.Result:
    """FORM, by default with a search for several design points if the model is cheap enough."""
    options = options or {"design_points": 8 if space.seconds < COSTLY else 1}
    result = gb.analyze(space.problem, "bundled:form", throw=False, compiled=False, **options)
    space.count(result.evaluations)
    return result


def planes(event: Event, form: gb.Result) -> Planes:
    """FORM's planes that face the event. Those of a system count only if any one of them is enough."""
    system = event.space.system
    union = system is None or system.k == (len(system.of) if event.flipped else 1)
    points = form.design_points if form.status == "ok" and union else ()
    sign = -1.0 if event.flipped else 1.0
    found = sorted((p for p in points if sign * p["beta"] > -0.5), key=lambda p: sign * p["beta"])
    found = [p for p in found if sign * (p["beta"] - found[0]["beta"]) < 3]
    directions = sign * np.reshape([p["direction"] for p in found], (-1, event.dimension))
    return Planes(directions, sign * np.array([p["beta"] for p in found]))


def drivers(form: gb.Result) -> dict[str, Any]:
    """FORM's account of why it fails, to go with a sampled Pf."""
    if form.status != "ok":
        return {}
    kept = ("design_", "alpha", "importance", "modes", "sensitivities", "partial_factors")
    return {name: value for name, value in vars(form).items() if name.startswith(kept)} | {"beta_form": form.beta}
