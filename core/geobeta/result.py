"""The answer of one method for one limit state."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any, Literal, NoReturn, Self

import jax

from geobeta import text
from geobeta.errors import PluginError
from geobeta.frozen import FrozenDict, freeze, plain

# The levels of the US Army Corps of Engineers, as Johari, Mousavi and Hooshmand Nejad (2015) give them in Table 8.
LEVELS = (
    (5.0, "high"),
    (4.0, "good"),
    (3.0, "above average"),
    (2.5, "below average"),
    (2.0, "poor"),
    (1.5, "unsatisfactory"),
)
_EMPTY = FrozenDict()
_inverse_cdf = NormalDist().inv_cdf


def pf_of(beta: Any) -> Any:
    return jax.scipy.special.ndtr(-beta) if isinstance(beta, jax.core.Tracer) else math.erfc(beta / math.sqrt(2)) / 2


def beta_of(pf: float) -> float:
    return math.inf if pf == 0 else -math.inf if pf == 1 else 0.0 - _inverse_cdf(pf)


class Result:
    """Give ``beta`` or ``pf``; the other follows, as beta = -Φ⁻¹(pf). Any further keyword is kept as an attribute.

    ``status`` is "ok"; "bound" if no failure was found and ``pf_interval`` gives an upper bound; or "failed", with no
    number and a ``message`` that says why and what to change. ``pf_interval`` is a 95% interval.
    """

    limit_state: str
    method: str
    status: Literal["ok", "bound", "failed"]
    beta: Any
    pf: Any
    pf_interval: tuple[float, float] | None
    design_point: Mapping[str, float]
    alpha: Mapping[str, float]
    importance: Mapping[str, float]
    evaluations: int
    seconds: float
    warnings: tuple[str, ...]
    message: str
    approximation: bool

    def __init__(
        self,
        *,
        beta: Any = None,
        pf: Any = None,
        status: Literal["ok", "bound", "failed"] = "ok",
        pf_interval: Sequence[float] | None = None,
        design_point: Mapping[str, float] = _EMPTY,
        alpha: Mapping[str, float] = _EMPTY,
        importance: Mapping[str, float] = _EMPTY,
        evaluations: int = 0,
        warnings: Sequence[str] = (),
        message: str = "",
        approximation: bool = False,
        limit_state: str = "",
        method: str = "",
        seconds: float = 0.0,
        **more: Any,
    ) -> None:
        if status == "ok":
            if (beta is None) == (pf is None):
                raise PluginError("a Result takes either beta or pf")
            if pf is None:
                beta = beta if isinstance(beta, jax.core.Tracer) else float(beta)
                pf = pf_of(beta)
            else:
                pf = float(pf)
                beta = beta_of(pf) if 0 <= pf <= 1 else math.nan
            if isinstance(beta, float) and math.isnan(beta):
                status, beta, pf, message = "failed", None, None, f"the method computed {pf}, which is no probability"
        elif (
            beta is not None
            or pf is not None
            or not (message if status == "failed" else status == "bound" and pf_interval)
        ):
            raise PluginError('a "failed" Result takes a message and a "bound" one pf_interval; neither takes a number')
        vars(self).update(
            limit_state=limit_state,
            method=method,
            status=status,
            beta=beta,
            pf=pf,
            pf_interval=None if pf_interval is None else (float(pf_interval[0]), float(pf_interval[1])),
            design_point=freeze(design_point),
            alpha=freeze(alpha),
            importance=freeze(importance),
            evaluations=int(evaluations),
            seconds=seconds,
            warnings=tuple(warnings),
            message=message,
            approximation=approximation,
            **(freeze(more) if more else more),
        )

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this result has no {name!r}; it has {', '.join(vars(self))}")

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a Result cannot be changed; use replace() to make a changed copy")

    def __eq__(self, other: object) -> bool:
        """Equal in everything but the time taken."""
        return isinstance(other, Result) and self.to_dict() | {"seconds": 0} == other.to_dict() | {"seconds": 0}

    def replace(self, **fields: Any) -> Self:
        """A copy with some fields changed or added."""
        if not fields.keys() & {"beta", "pf", "status"}:
            other = object.__new__(type(self))
            vars(other).update(vars(self), **freeze(fields))
            return other
        merged: dict[str, Any] = vars(self) | {"beta": None, "pf": None} | fields
        return type(self)(**merged)

    @property
    def performance(self) -> str | None:
        """The best USACE performance level whose beta is reached. For a bound, the level that is assured."""
        beta = beta_of(self.pf_interval[1]) if self.status == "bound" and self.pf_interval else self.beta
        if not isinstance(beta, float):
            return None
        level = next((name for least, name in LEVELS if round(beta, 3) >= least), "hazardous")
        return f"{level} or better" if self.status == "bound" and level != "high" else level

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        return plain(vars(self) | {"performance": self.performance})

    def _row(self) -> dict[str, Any]:
        bound = self.status == "bound" and self.pf_interval
        row = {
            "limit state": self.limit_state,
            "method": self.method + (" (approx.)" if self.approximation and self.status == "ok" else ""),
            "beta": f"> {text.cell(beta_of(bound[1]), 'beta')}" if bound else self.beta,
            "Pf": f"< {text.cell(bound[1], 'pf')}" if bound else "failed" if self.status == "failed" else self.pf,
            "Pf 95% interval": self.pf_interval,
            "performance": self.performance,
            "evaluations": self.evaluations,
        }
        if "reference" not in vars(self):
            return row
        error = "" if self.error is None else f"{self.error:+.1%}" if self.error < 9 else f"×{self.error + 1:.3g}"
        error = "best" if self.reference == self.method else error + (" DISAGREES" if self.disagrees else "")
        return row | {"performance": None, "seconds": float(f"{self.seconds:.2g}"), "error in Pf": error or None}

    def _drivers(self) -> list[dict[str, Any]]:
        factors = vars(self).get("partial_factors", {})
        return [
            {
                "variable": name,
                "importance": f"{100 * self.importance[name]:5.1f}%",
                "alpha": f"{self.alpha[name]:+.3f}" if name in self.alpha else None,
                "design point": self.design_point.get(name),
                "partial factor": factors.get(name),
            }
            for name in sorted(self.importance, key=lambda name: -self.importance[name])
        ]

    def __repr__(self) -> str:
        parts = [text.grid([self._row()]), text.paragraph(self.message), text.grid(self._drivers(), 12)]
        return "\n".join(part for part in [*parts, *(f"warning: {item}" for item in self.warnings)] if part)

    def _repr_html_(self) -> str:
        return text.html_grid([self._row()], self.message, self.warnings) + text.html_grid(self._drivers())
