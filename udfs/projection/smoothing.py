"""The fit of a `Surface`: a penalised regression, whose penalties are that surface's priors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..numerics.kernels import integrated_reversion, matern, wandering
from ..numerics.newton import minimise
from ..numerics.poisson_factors import weighted_square
from ..numerics.splines import even_basis
from ..tables import Cells, Floats, Ints, middle_ages
from . import surface as priors
from .excess import Course
from .surface import Surface, age_splines, between_sexes, stretched

_SIZE = priors.CELL_NOISE**-2
"""That of the deaths, which are negative binomial: even in the largest country a cell strays."""
_ADVICE = "check that deaths and exposure are in the same units"


class Judgements(NamedTuple):
    """How the years are to be taken."""

    shock_ends: Sequence[int]
    half_life: float
    year_weights: Mapping[int, float]
    responsiveness: float

    def weights(self, years: Ints) -> Floats:
        """A year of weight 0 has no cells in the fit, so any weight serves for it."""
        return np.array([self.year_weights.get(year) or 1.0 for year in years.tolist()])


class _Term(NamedTuple):
    design: "scipy.sparse.csr_array"
    """A row for each age and year."""
    covariance: Floats
    """Of one sex's coefficients."""
    alike: float


class Smoothing:
    """The cells lie within these ages and years, and need not fill them."""

    def __init__(
        self, sexes: Sequence[Cells], ages: Ints, widths: Floats, years: Ints, judged: Judgements
    ) -> None:
        middles, count = middle_ages(ages, widths), len(sexes)
        cohorts = np.arange(years[0] - int(middles.max()) - 1, years[-1] + 1)
        level, guess = _level(ages, widths, len(years))
        trend, to_improvement, unseen = _trend(middles, years, count, judged.responsiveness)
        cohort, self._to_cohort_effect = _cohort(middles, years, cohorts)
        course = Course.of(years, judged.shock_ends, judged.half_life)
        terms = {"level": level, "trend": trend, "cohort": cohort}
        terms["noise"] = _noise(middles, judged.weights(years))
        if judged.shock_ends:
            terms |= {name: _excess(middles, by_year) for name, by_year in course._asdict().items()}

        self._typical = priors.TYPICAL_IMPROVEMENT * np.interp(middles, [85, 110], [1, 0])
        offset = guess[:, None] - np.outer(self._typical, years - years[-1])
        rows = [np.searchsorted(ages, c.age) * len(years) + c.year - years[0] for c in sexes]
        used = np.concatenate([own + sex * offset.size for sex, own in enumerate(rows)])
        self._offset = np.tile(offset, (count, 1, 1))
        designs = [scipy.sparse.block_diag([term.design] * count, "csr") for term in terms.values()]
        self._term = np.repeat([*terms], [each.shape[1] for each in designs])
        """The name of each coefficient's term."""
        inverse = scipy.linalg.inv
        precision = scipy.linalg.block_diag(
            *(
                np.kron(inverse(between_sexes(count, term.alike)), inverse(term.covariance))
                for term in terms.values()
            )
        )
        design = scipy.sparse.hstack(designs, "csr")
        self._deaths = _Deaths.of(sexes, judged)
        self._design, self._used_offset = design[used], self._offset.ravel()[used]
        self._found, self._factor = _maximise(
            self._deaths, self._design, self._used_offset, precision
        )

        def of_terms(*names: str) -> "scipy.sparse.csr_array":
            kept = design @ scipy.sparse.diags_array(1.0 * np.isin(self._term, names))
            kept.eliminate_zeros()
            return kept

        self._excess = {name: of_terms(name) for name in Course._fields}
        self._smooth = of_terms("level", "trend", "cohort", "fading", "lasting")
        self._falling = np.zeros((count * len(ages), len(self._term)))
        self._falling[:, self._term == "trend"] = to_improvement
        last_year = slice(len(years) - 1, None, len(years))
        self.surface = Surface(
            ages,
            middles,
            years,
            cohorts=cohorts,
            shock_ends=judged.shock_ends,
            level_error=self._covariance(self._smooth[last_year].toarray()),
            improvement_error=self._covariance(self._falling) + unseen,
            fading_error=self._covariance(self._excess["fading"][last_year].toarray()),
            **self._estimates(self._found),
        )

    def gain(self, cells: Ints) -> Floats:
        """The slope of each coefficient against the log deaths of some of the cells.

        They are numbered through the sexes, in the order given.
        """
        expected = self._deaths.expected(self._used_offset + self._design @ self._found)
        information = (self._deaths.weight * expected / (1 + expected / _SIZE))[cells]
        scores = self._design[cells].toarray().T * information
        return np.asarray(scipy.linalg.cho_solve(self._factor, scores))

    def moved(self, change: Floats) -> Surface:
        """The surface with this added to its coefficients."""
        return replace(self.surface, **self._estimates(self._found + change))

    def _estimates(self, found: Floats) -> dict[str, Any]:
        shape, count = self._offset.shape, len(self._offset)
        by_cohort = found[self._term == "cohort"].reshape(count, -1)
        return {
            "log_mu": self._offset + (self._smooth @ found).reshape(shape),
            "improvement": self._typical + (self._falling @ found).reshape(count, -1),
            "cohort_effect": by_cohort @ self._to_cohort_effect.T,
            **{name: (design @ found).reshape(shape) for name, design in self._excess.items()},
        }

    def _covariance(self, sums: Floats) -> Floats:
        """Of some weighted sums of the coefficients, a row each."""
        if not sums.any():
            return np.zeros((len(sums), len(sums)))
        return np.asarray(sums @ scipy.linalg.cho_solve(self._factor, sums.T))


def _level(ages: Ints, widths: Floats, years: int) -> tuple[_Term, Floats]:
    """The term, and the rough `log mu` by age that it is added to."""
    curve, knots = even_basis(stretched(middle_ages(ages, widths)), 5)
    # Infancy and age groups do not lie on the curve, so each has a level of its own.
    apart = np.eye(len(ages))[:, (ages == 0) | (widths != 1)]
    rough = np.interp(knots, [22, 35], [0.15, 0.02])
    shape = 4 + 0.25 * matern(knots, knots, 60) + np.outer(rough, rough) * matern(knots, knots, 8)
    design = scipy.sparse.kron(np.hstack([curve, apart]), np.ones((years, 1)), "csr")
    known_ages, known_log_mu = priors.SCHEDULE
    guess = curve @ np.interp(knots, stretched(np.array(known_ages)), known_log_mu)
    term = _Term(design, scipy.linalg.block_diag(shape, np.eye(apart.shape[1])), 0.8)
    return term, guess + 2 * (ages == 0)


def _trend(
    middles: Floats, years: Ints, sexes: int, responsiveness: float
) -> tuple[_Term, Floats, Floats]:
    """The term, and what its coefficients imply for the last year's improvement, by the prior.

    That is their weights for each sex and age, and the covariance of what they leave open.
    """
    by_age, across_ages = age_splines(middles)
    # Years long past need fewer knots.
    by_year, knots = even_basis(30 * np.arcsinh((years - years[-1]) / 30), 3)
    times = 30 * np.sinh(knots / 30)
    spells, their_slope = integrated_reversion(times, priors.PASSING_YEARS)
    passing, lasting = (responsiveness * priors.PASSING) ** 2, priors.LASTING**2
    across_years = 0.1**2 + passing * spells + lasting * np.outer(times, times)
    across_years += (responsiveness * priors.WANDERING) ** 2 * wandering(times)
    design = scipy.sparse.kron(by_age, by_year, "csr")
    with_slope = passing * their_slope + lasting * times
    to_slope = np.linalg.solve(across_years, with_slope)
    by_sex_and_age = np.kron(
        between_sexes(sexes, priors.SEXES_ALIKE), by_age @ across_ages @ by_age.T
    )
    return (
        _Term(design, np.kron(across_ages, across_years), priors.SEXES_ALIKE),
        -np.kron(np.eye(sexes), np.kron(by_age, to_slope)),
        (passing + lasting - with_slope @ to_slope) * by_sex_and_age,
    )


def _cohort(middles: Floats, years: Ints, cohorts: Ints) -> tuple[_Term, Floats]:
    """The term, and its basis at these cohorts."""
    born = (years - middles[:, None]).ravel()
    basis, knots = even_basis(np.r_[cohorts, born], 4)
    weight = priors.cohort_weight(middles).repeat(len(years))[:, None]
    felt = scipy.sparse.csr_array(basis[len(cohorts) :] * weight)
    covariance = priors.COHORT_EFFECT**2 * matern(knots, knots, priors.COHORT_YEARS)
    return _Term(felt, covariance, priors.SEXES_ALIKE), basis[: len(cohorts)]


def _noise(middles: Floats, weights: Floats) -> _Term:
    """A year of less weight may stray further."""
    swings = priors.year_noise(middles)
    design = scipy.sparse.kron(swings, np.eye(len(weights)), "csr")
    return _Term(design, np.diag(np.tile(1 / weights, swings.shape[1])), priors.YEARS_ALIKE)


def _excess(middles: Floats, by_year: Floats) -> _Term:
    by_age, across_ages = age_splines(middles)
    covariance = np.kron(across_ages, np.eye(by_year.shape[1]))
    return _Term(scipy.sparse.kron(by_age, by_year, "csr"), covariance, priors.YEARS_ALIKE)


class _Deaths(NamedTuple):
    """The cells of the sexes, end to end."""

    actual: Floats
    exposure: Floats
    weight: Floats

    @classmethod
    def of(cls, sexes: Sequence[Cells], judged: Judgements) -> "_Deaths":
        return cls(
            np.concatenate([cells.deaths / cells.dispersion for cells in sexes]),
            np.concatenate([cells.exposure / cells.dispersion for cells in sexes]),
            np.concatenate([judged.weights(cells.year) for cells in sexes]),
        )

    def expected(self, log_mu: Floats) -> Floats:
        return np.asarray(self.exposure * np.exp(log_mu))


def _maximise(
    deaths: _Deaths, design: "scipy.sparse.csr_array", offset: Floats, precision: Floats
) -> tuple[Floats, tuple[Floats, bool]]:
    """The coefficients, and the Cholesky factor of their posterior precision."""
    actual, weight = deaths.actual, deaths.weight

    def factorise(by_cell: Floats) -> Any:
        information = weighted_square(design, weight * by_cell) + precision
        return scipy.linalg.cho_factor(information, overwrite_a=True, check_finite=False)

    factored_at = np.log((actual + 0.5) / deaths.exposure)
    crude = 1 / (1 / (actual + 0.01) + 1 / _SIZE)
    factor = factorise(crude)
    start = scipy.linalg.cho_solve(factor, design.T @ (weight * crude * (factored_at - offset)))

    def objective(trial: Floats) -> float:
        predictor = offset + design @ trial
        loss = (actual + _SIZE) * np.log1p(deaths.expected(predictor) / _SIZE) - actual * predictor
        return float((weight * loss).sum() + trial @ precision @ trial / 2)

    def step(point: Floats) -> Floats:
        nonlocal factor, factored_at
        predictor = offset + design @ point
        expected = deaths.expected(predictor)
        damping = 1 + expected / _SIZE
        # Near the optimum the last factor serves, and it is most of the cost.
        if np.abs(predictor - factored_at).max() > 0.05:
            factor = factorise(expected * (1 + actual / _SIZE) / damping**2)
            factored_at = predictor
        score = design.T @ (weight * (actual - expected) / damping) - precision @ point
        return np.asarray(scipy.linalg.cho_solve(factor, score, check_finite=False))

    return minimise(objective, step, start, _ADVICE), factor
