"""Laws of mortality: each one's formula, its bounds, and how to start its fit from the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..tables import Cells, Floats, Ints, sums
from . import lindbergson
from .curves import Optimum, best_of, fit_curve

Name = Literal[
    "gompertz", "makeham", "kannisto", "beard", "thatcher", "lindbergson", "heligman_pollard"
]
ADVICE = "keep the ages that the law is for, pool lines with neighbours, or try a simpler law"
CHILD_AGES_BELOW, HUMP_AGES_BELOW = 10, 30


class Term(NamedTuple):
    """A parameter, as the optimiser sees it."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True)
class Law:
    """A law set up for some cells, with parameters of order 1 that are not much correlated."""

    terms: list[Term]
    mu: Callable[[Floats, Ints], Floats]
    usual: Callable[[Floats], Floats]
    """The parameters of the law's usual formula."""
    hinge: int | None = None

    def log_mu(self, age: Ints) -> Callable[[Floats], Floats]:
        return lambda parameters: np.log(self.mu(parameters, age))

    def fit(self, cells: Cells, start: Floats | None = None) -> Optimum | None:
        _, own, lower, upper = zip(*self.terms, strict=True)
        first = own if start is None else start
        return fit_curve(self.log_mu(cells.age), cells, first, lower, upper)


def ages_needed(name: Name, youngest: int) -> int:
    """One age with deaths for each parameter, and one more."""
    early = 3 * (youngest < CHILD_AGES_BELOW) + 3 * (youngest < HUMP_AGES_BELOW)
    counts = {"gompertz": 2, "kannisto": 2, "lindbergson": 5, "heligman_pollard": 2 + early}
    return counts.get(name, 3) + 1


def fit_law(name: Name, cells: Cells) -> tuple[Law, Optimum]:
    """The cells all have exposure."""
    if name == "heligman_pollard":
        laws = [_heligman_pollard(cells, peak) for peak in (18, 22, 30)]
        return laws[0], best_of([law.fit(cells) for law in laws], ADVICE)
    if name == "lindbergson":
        return _search_hinge(cells)
    law = _logistic_family(name, cells)
    return law, best_of([law.fit(cells)], ADVICE)


def _king_hardy(cells: Cells) -> tuple[float, float]:
    """Makeham's `a` and `c`, from the mean rates of three equal spans of age; else Gompertz's."""
    width = (np.ptp(cells.age) + 1) / 3
    third = ((cells.age - cells.age.min()) // width).astype(int)
    deaths, exposure = sums(third, cells.deaths, cells.exposure, size=3)
    young, middle, old = (deaths + 0.5) / exposure
    if 0 < middle - young < old - middle < np.inf:
        growth = (old - middle) / (middle - young)
        return max(young - (middle - young) / (growth - 1), 0.0), float(np.log(growth) / width)
    return 0.0, 0.1


def _logistic_family(name: Name, cells: Cells, hinge: int | None = None) -> Law:
    """`a + b e^(c x) / (1 + d b e^(c x))`, or with a hinge, Lindbergson's law."""
    centre = np.average(cells.age, weights=cells.deaths)
    level = cells.deaths.sum() / cells.exposure.sum()
    a, c = _king_hardy(cells)
    has_a = name in ("makeham", "thatcher", "lindbergson")
    height = cells.deaths.sum() / (cells.exposure @ np.exp(c * (cells.age - centre)))
    terms = [Term("b", np.log(height), -60, 10), Term("c", 10 * c, 0 if has_a else -20, 20)]
    terms += [Term("a", np.clip(a / level, 1e-3, 0.5), 0)] * has_a
    terms += [Term("d", 0.5, 0)] * (name == "beard") + [Term("k", 1, 0)] * (hinge is not None)

    def mu(parameters: Floats, age: Ints) -> Floats:
        z = np.exp(parameters[0] + parameters[1] * ((hinge or age) - centre) / 10)
        a = level * parameters[2] if has_a else 0
        if hinge:
            return lindbergson.force(age, hinge, parameters[1] / 10, a, z, parameters[3] / 100)
        d = parameters[2] if name == "beard" else name in ("kannisto", "thatcher")
        return np.asarray(z / (1 + d * z) + a)

    def usual(parameters: Floats) -> Floats:
        units = np.array([{"c": 0.1, "a": level, "k": 0.01}.get(t.name, 1) for t in terms])
        b = np.exp(parameters[0] - parameters[1] * centre / 10)
        return np.append(b, (parameters * units)[1:])

    return Law(terms, mu, usual, hinge)


def _search_hinge(cells: Cells) -> tuple[Law, Optimum]:
    """The deviance is not convex in the hinge, so try each age that leaves deaths on both sides."""
    ages = np.unique(cells.age[cells.deaths > 0])
    fits: dict[int, Optimum | None] = {}
    start, worse = None, 0
    for hinge in range(ages[-2], ages[2], -1):
        found = fits[hinge] = _logistic_family("lindbergson", cells, hinge).fit(cells, start)
        if found:
            start, least = found.parameters, best_of([*fits.values()], ADVICE).deviance
            # Below a hinge that fits far worse than the best, more of the curve is a straight line.
            worse = worse + 1 if found.deviance > 2 * least + 100 else 0
            if worse == 3:
                break
    best = best_of([*fits.values()], ADVICE)
    hinge = next(age for age, found in fits.items() if found is best)
    return _logistic_family("lindbergson", cells, hinge), best


def _heligman_pollard(cells: Cells, peak: float) -> Law:
    """`q / (1 - q) = A^((x + B)^C) + D e^(-E ln(x / F)^2) + G H^x`, fitted in logarithms."""
    centre = max(np.average(cells.age, weights=cells.deaths), cells.age.max() - 30.0)

    def crude(age: float) -> float:
        near = np.abs(cells.age - age) <= np.abs(cells.age - age).min() + 1
        return float((cells.deaths[near].sum() + 0.5) / cells.exposure[near].sum())

    def term(name: str, *start_and_bounds: float) -> Term:
        return Term(name, *np.log(start_and_bounds))

    terms = [term("G", crude(centre), 1e-12, 10), Term("H", 1, 0, 5)]
    youngest = cells.age[cells.deaths > 0].min()
    child, hump = youngest < CHILD_AGES_BELOW, youngest < HUMP_AGES_BELOW
    if child:
        terms += [term("A", crude(2), 1e-9, 0.5), term("B", 0.03, 1e-5, 1), term("C", 0.1, 0.01, 1)]
    if hump:
        terms += [term("D", crude(peak) / 2, 1e-9, 0.5), term("E", 10, 0.5, 100)]
        terms += [term("F", peak, 15, 50)]

    def mu(parameters: Floats, age: Ints) -> Floats:
        odds, rest = np.exp(parameters[0] + parameters[1] * (age - centre) / 10), np.exp(parameters)
        if child:
            odds += rest[2] ** ((age + rest[3]) ** rest[4])
        if hump:
            odds += rest[-3] * np.exp(-rest[-2] * np.log(age / rest[-1]) ** 2)
        return np.asarray(np.log1p(odds))

    def usual(parameters: Floats) -> Floats:
        slope = parameters[1] / 10
        return np.asarray(np.exp(np.r_[parameters[0] - slope * centre, slope, parameters[2:]]))

    return Law(terms, mu, usual)
