"""Evolutionary polynomial regression: a genetic search over the exponents of each term, with least squares inside."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

import geobeta as gb
from geobeta_surrogates.polynomials import least_squares, written

_MOST_ROWS = 300
"""Of a longer table, so many choose the exponents. All of them give the coefficients."""
_POPULATION, _FOLDS = 12, 5

Term = tuple[float, ...]
Formula = tuple[Term, ...]


def _columns(x: np.ndarray, terms: Sequence[Term]) -> np.ndarray:
    exponents, found = np.array(terms), np.ones((len(x), len(terms)))
    for column, powers in zip(x.T, exponents.T, strict=True):
        distinct, index = np.unique(powers, return_inverse=True)
        found *= (column[:, None] ** distinct)[:, index]
    return found


class _Search:
    def __init__(
        self, x: np.ndarray, y: np.ndarray, allowed: list[list[float]], generator: np.random.Generator
    ) -> None:
        rows = generator.permutation(len(y))[:_MOST_ROWS]
        self.x, self.y, self.allowed, self.generator = x[rows], y[rows] - y[rows].mean(), allowed, generator
        self.all: list[Term] = []
        if math.prod(map(len, allowed)) * len(rows) <= 1.5e6:
            self.all = list(itertools.product(*allowed))
            self.all_columns = self._unit(self.all)
        self._best: dict[Formula, tuple[float, Term]] = {}

    def _unit(self, terms: Sequence[Term]) -> np.ndarray:
        columns = _columns(self.x, terms)
        size = np.linalg.norm(columns, axis=0)
        columns -= columns.mean(axis=0)
        spread = np.linalg.norm(columns, axis=0)
        return columns / np.where(spread > 1e-9 * size, spread, np.inf)

    def random_term(self) -> Term:
        """Real terms have few factors."""
        chance = min(0.7, 2.5 / len(self.allowed))
        return tuple(
            own[self.generator.integers(len(own))] if self.generator.random() < chance else 0.0 for own in self.allowed
        )

    def _replacement(self, others: Formula, term: Term) -> tuple[float, Term]:
        """The best term to go with the others, and the squared error left: of all terms, or of those near this one."""
        if self.all and others in self._best:
            return self._best[others]
        pool = self.all
        if not pool:
            bases = [term, (0.0,) * len(term), *(self.random_term() for _ in range(4))]
            pool = [
                term,
                *(
                    (*base[:i], power, *base[i + 1 :])
                    for base in bases
                    for i, own in enumerate(self.allowed)
                    for power in own
                ),
            ]
        columns = self.all_columns if self.all else self._unit(pool)
        basis = np.linalg.qr(self._unit(others))[0] if others else np.zeros((len(self.y), 0))
        left = self.y - basis @ (basis.T @ self.y)
        novel = 1 - ((basis.T @ columns) ** 2).sum(axis=0)
        gains = np.where(novel > 1e-8, (left @ columns) ** 2 / np.maximum(novel, 1e-8), 0.0)
        self._best[others] = (left @ left - gains.max(), pool[int(np.argmax(gains))])
        return self._best[others]

    def improved(self, formula: list[Term]) -> tuple[float, Formula]:
        """Each term in turn is replaced by the best, until none changes."""
        error, unchanged = np.inf, 0
        for step in range(12 * len(formula)):
            i = -1 - step % len(formula)
            error, term = self._replacement(tuple(sorted(formula[:i] + formula[len(formula) + i + 1 :])), formula[i])
            unchanged, formula[i] = unchanged + 1 if term == formula[i] else 1 * bool(self.all), term
            if unchanged >= len(formula):
                break
        return error, tuple(sorted(formula))

    def best(self, most: int, generations: int) -> list[Formula]:
        """For each number of terms. A child mixes two parents' terms, has some drawn anew, and is then improved."""
        found: list[Formula] = [()]
        for count in range(1, most + 1):
            starts = [
                [*found[-1], self.random_term()],
                *([self.random_term() for _ in range(count)] for _ in range(_POPULATION - 1)),
            ]
            population = sorted(set(map(self.improved, starts)))
            for _ in range(generations * _POPULATION):
                if population[0][0] < 1e-14 * (self.y @ self.y):
                    break
                first, second = (
                    population[self.generator.integers(len(population), size=2).min()][1] for _ in range(2)
                )
                genes = list(dict.fromkeys(first + second))
                child = [
                    genes[i]
                    for i in self.generator.permutation(len(genes))[: max(0, count - self.generator.integers(3))]
                ]
                child = [self.random_term() for _ in range(count - len(child))] + child
                population = sorted({*population, self.improved(child)})[:_POPULATION]
            found.append(population[0][1])
        return found[1:]


def _text(term: Term, names: Sequence[str]) -> str:
    return " * ".join(
        name if power == 1 else f"{name}^{power:g}" for name, power in zip(names, term, strict=True) if power
    )


def epr(
    x: np.ndarray,
    y: np.ndarray,
    names: Sequence[str],
    *,
    terms: Annotated[int, gb.Input(lower=1, upper=12, meaning="the most, besides the constant")] = 4,
    exponents: Annotated[tuple[float, ...], gb.Input(lower=1, upper=30, meaning="the candidates; 0 is always one")] = (
        -1,
        0,
        0.5,
        1,
        2,
    ),
    generations: Annotated[int, gb.Input(lower=1, upper=1000)] = 12,
    seed: Annotated[int, gb.Input(lower=0, upper=2**53)] = 0,
) -> gb.Fitted:
    """Evolutionary polynomial regression: a constant plus products of powers of the inputs.

    It gives the best formula for each number of terms, and keeps the longest that still adds something. It is
    cross-validated in five folds, each with a shorter search of its own.
    """
    if len(y) < 5 or len(names) > 30 or max(map(abs, exponents)) > 6:
        raise gb.InputError("epr takes at least 5 rows, at most 30 inputs, and exponents from -6 to 6")
    # An input that reaches zero or below has no negative or fractional powers.
    allowed = [
        sorted(
            {
                0.0,
                *(
                    float(p)
                    for p in exponents
                    if (p >= 0 or column.min() * column.max() > 0) and (p % 1 == 0 or column.min() > 0)
                ),
            }
        )
        for column in x.T
    ]
    generator, formulas, kept = np.random.default_rng(seed), [], None
    for formula in _Search(x, y, allowed, generator).best(min(terms, len(y) * 4 // 5 - 2), generations):
        try:
            found, fitted, _ = least_squares(_columns(x, formula), y, "")
        except gb.InputError:
            break
        cod, expression = (
            1 - np.var(y - fitted) / y.var(),
            written(found[0], found[1:].tolist(), [_text(term, names) for term in formula]),
        )
        formulas.append({"terms": len(formula), "cod": float(cod), "expression": expression})
        kept = (fitted, expression, len(formula))
        if cod > 1 - 1e-9:
            break
    if kept is None:
        raise gb.InputError("none of these exponents suits the inputs; add 1", "exponents")
    held_out = np.empty(len(y))
    for fold in np.array_split(generator.permutation(len(y)), _FOLDS):
        rest = np.setdiff1d(np.arange(len(y)), fold)
        columns = _columns(x, _Search(x[rest], y[rest], allowed, generator).best(kept[2], generations // 4)[-1])
        columns = np.column_stack([np.ones(len(y)), columns / np.abs(columns).max(axis=0)])
        held_out[fold] = columns[fold] @ np.linalg.lstsq(columns[rest], y[rest])[0]
    return gb.Fitted(kept[0], held_out, kept[1], formulas=formulas)
