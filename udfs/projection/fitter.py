"""One Newton fitter for the whole age-period-cohort family.

Each parameter belongs to one age, year or cohort, so the information matrix is a few sums over
the cells, and the design matrix is never formed.
"""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics.newton import minimise
from ..numerics.response import Response
from ..tables import Floats, Grid, Ints
from .models import LEE_CARTER, Model

DAMPING = 1e-6
SAME_DEVIANCE = 1e-4
ADVICE = "leave out the ages, years and cohorts with few deaths, or try a simpler model"


class Terms(NamedTuple):
    alpha: Floats
    kappa: Floats
    """A row for each period index."""
    gamma: Floats
    beta: Floats
    """Likewise."""


class _Block(NamedTuple):
    """Parameters of one kind: the one that each cell has, and the predictor's slope in it."""

    place: slice
    owner: Ints
    slope: Floats | float


def age_scores(grid: Grid) -> Floats:
    """Each distinct age's middle, less their mean. An open group is as wide as the last."""
    ages, row = np.unique(grid.age, return_index=True)
    widths = grid.width[row]
    middle = ages + np.where(np.isinf(widths), np.diff(ages, prepend=ages[0]), widths) / 2
    return np.asarray(middle - middle.mean())


class Fitter:
    """A model on a set of cells. The constraints are found once, and serve every refit."""

    def __init__(self, model: Model, cells: Grid, offset: Floats | float = 0.0) -> None:
        self.model, self.offset = model, offset
        self.ages, self.age = np.unique(cells.age, return_inverse=True)
        self.years, self.year = np.unique(cells.year, return_inverse=True)
        scores = age_scores(cells)
        self.loadings = np.array(model.period(scores) if model.period else [scores**0])
        self.cohort_loading = model.cohort(scores) if model.cohort else 0 * scores
        born = cells.year - cells.age
        self.cohorts = np.unique(born[self.cohort_loading[self.age] != 0])
        self.cohort = np.searchsorted(self.cohorts, born).clip(max=len(self.cohorts) - 1)

        ages, indexes = len(self.ages), len(self.loadings)
        sizes = [ages * model.has_alpha, indexes * len(self.years), len(self.cohorts)]
        self.ends = np.cumsum([0, *sizes, ages * (model.period is None)])
        self.constraints = self._identify()

    @property
    def edf(self) -> int:
        return int(self.ends[-1] - len(self.constraints) - (self.model.period is None))

    def fit(self, response: Response, start: Terms | None = None) -> Terms:
        """The terms that maximise the likelihood. An estimated `beta` sums to 1."""
        saturated = response.saturated()

        def deviance(vector: Floats) -> float:
            return float(np.sum(saturated + response.loss(self.predictor(self._terms(vector)))))

        def descend(first: Terms) -> Floats:
            return minimise(deviance, partial(self._step, response), self._vector(first), ADVICE)

        found = []
        for first in [start] if start else self._starts(response):
            try:
                found.append(descend(first))
            except MethodError as cause:
                failure = cause
        if not found:
            raise failure
        best = min(found, key=deviance)
        if not start and self.model.cohort and self.model.period is None:
            for beta in _shapes(len(self.ages)):
                with suppress(MethodError, np.linalg.LinAlgError):
                    other = descend(self._least_squares(response, beta))
                    # Rounding in a long first step can ease the constraints, and so the deviance.
                    other -= self.constraints.T @ (self.constraints @ other)
                    other = descend(self._terms(other))
                    best = other if deviance(other) < deviance(best) - SAME_DEVIANCE else best
        terms = self._terms(best)
        return self._rescaled(terms, terms.beta.sum())

    def predictor(self, terms: Terms) -> Floats:
        period = np.sum(terms.beta[:, self.age] * terms.kappa[:, self.year], axis=0)
        cohort = self.cohort_loading[self.age] * terms.gamma[self.cohort] if len(terms.gamma) else 0
        return np.asarray(self.offset + terms.alpha[self.age] + period + cohort)

    def std_errors(self, response: Response, terms: Terms) -> Terms:
        predictor, blocks = self.predictor(terms), self._blocks(terms)
        weight = response.score_and_weight(predictor)[1]
        information = self._information(blocks, weight)
        inverse = _solve(information, self._held(terms.beta**0), np.eye(len(information)))
        scatter = self._information(blocks, weight * response.dispersion)
        variance = np.sum(inverse @ scatter * inverse, axis=1)
        if response.is_gaussian:
            variance *= response.deviances(predictor).sum() / max(len(response) - self.edf, 1)
        return self._terms(np.sqrt(variance.clip(min=0)))

    def _terms(self, vector: Floats) -> Terms:
        alpha, kappa, gamma, beta = np.split(vector, self.ends[1:-1])
        return Terms(
            alpha if len(alpha) else np.zeros(len(self.ages)),
            kappa.reshape(len(self.loadings), -1),
            gamma,
            beta[None] if len(beta) else self.loadings,
        )

    def _vector(self, terms: Terms) -> Floats:
        # Newton's method holds the length of beta, which stays well posed if its sum passes 0.
        terms = self._rescaled(terms, np.linalg.norm(terms.beta))
        sizes = np.diff(self.ends)
        return np.concatenate([part.ravel()[:n] for part, n in zip(terms, sizes, strict=True)])

    def _rescaled(self, terms: Terms, scale: float | np.floating) -> Terms:
        if self.model.period:
            return terms
        return terms._replace(beta=terms.beta / scale, kappa=terms.kappa * scale)

    def _blocks(self, terms: Terms) -> list[_Block]:
        found: list[tuple[int, Ints, Floats | float]] = []
        found += [(len(self.ages), self.age, 1.0)] * self.model.has_alpha
        found += [(len(self.years), self.year, beta[self.age]) for beta in terms.beta]
        if len(self.cohorts):
            found += [(len(self.cohorts), self.cohort, self.cohort_loading[self.age])]
        if self.model.period is None:
            found += [(len(self.ages), self.age, terms.kappa[0, self.year])]
        ends = np.cumsum([size for size, _, _ in found])
        return [_Block(slice(end - f[0], end), *f[1:]) for end, f in zip(ends, found, strict=True)]

    def _score(self, blocks: list[_Block], residual: Floats) -> Floats:
        return np.concatenate([np.bincount(b.owner, residual * b.slope) for b in blocks])

    def _information(self, blocks: list[_Block], weight: Floats) -> Floats:
        matrix = np.empty((blocks[-1].place.stop,) * 2)
        for position, row in enumerate(blocks):
            for column in blocks[position:]:
                shape = matrix[row.place, column.place].shape
                pair = row.owner * shape[1] + column.owner
                sums = np.bincount(pair, weight * row.slope * column.slope, shape[0] * shape[1])
                matrix[row.place, column.place] = sums.reshape(shape)
                matrix[column.place, row.place] = sums.reshape(shape).T
        return matrix

    def _linear_blocks(self, beta: Floats | float = 1.0) -> list[_Block]:
        """Those of the model with an estimated `beta` held at this."""
        terms = self._terms(self._with_beta(np.ones(self.ends[3]), beta))
        return [block for block in self._blocks(terms) if block.place.stop <= self.ends[3]]

    def _with_beta(self, linear: Floats, beta: Floats | float) -> Floats:
        return np.concatenate([linear, np.broadcast_to(beta, self.ends[4] - self.ends[3])])

    def _identify(self) -> Floats:
        """Constraints that take out of `gamma`, then of `kappa`, all that other terms can hold.

        They come from the moves that change no fitted rate, so they suit any gaps in the data.
        For Renshaw-Haberman they are those of APC, whose last is Hunt and Villegas's.
        """
        gram = self._information(self._linear_blocks(), np.ones(len(self.age)))
        scale = np.sqrt(gram.diagonal()).clip(min=1e-9)
        values, vectors = scipy.linalg.eigh(gram / np.outer(scale, scale))
        idle = np.linalg.qr(vectors[:, values < 1e-11] / scale[:, None])[0]
        rows = np.zeros((0, self.ends[-1]))
        for part in (2, 1):
            place = slice(self.ends[part], self.ends[part + 1])
            if part == 1 and idle.shape[1] != len(self.loadings) * self.model.has_alpha:
                raise MethodError("some years have too few ages for this model; leave them out")
            if idle[place].size:
                left, lengths, right = scipy.linalg.svd(idle[place])
                rank = np.count_nonzero(lengths > 1e-6)
                padding = (0, 0), (place.start, self.ends[-1] - place.stop)
                rows = np.vstack([rows, np.pad(left[:, :rank].T, padding)])
                idle = idle @ right[rank:].T
        return rows

    def _held(self, direction: Floats) -> Floats:
        """The constraints, and for an estimated `beta`, its size in one direction."""
        if self.model.period:
            return self.constraints
        return np.vstack([self.constraints, np.pad(direction[0], (self.ends[3], 0))])

    def _step(self, response: Response, vector: Floats) -> Floats:
        """Newton's step, or Fisher's where the likelihood is not concave."""
        terms = self._terms(vector)
        residual, weight = response.score_and_weight(self.predictor(terms))
        blocks = self._blocks(terms)
        score, fisher = self._score(blocks, residual), self._information(blocks, weight)
        held = self._held(terms.beta)
        if self.model.period is None:
            observed, beta, kappa = fisher.copy(), self.ends[3] + self.age, self.ends[1] + self.year
            observed[beta, kappa] -= residual
            observed[kappa, beta] -= residual
            with suppress(np.linalg.LinAlgError):
                return _solve(observed, held, score)
            fisher += np.diag(DAMPING * fisher.diagonal() + 1e-12)
        return _solve(fisher, held, score)

    def _least_squares(self, response: Response, beta: Floats | float = 1.0) -> Terms:
        """The fit to the crude rates, with an estimated `beta` held at this."""
        weight, blocks = response.score_and_weight(response.start())[1], self._linear_blocks(beta)
        score = self._score(blocks, weight * (response.start() - self.offset))
        held = self.constraints[:, : self.ends[3]]
        linear = _solve(self._information(blocks, weight), held, score)
        return self._terms(self._with_beta(linear, beta))

    def _starts(self, response: Response) -> list[Terms]:
        """Least squares for the linear model, and for an estimated `beta`, the first SVD term."""
        weight = response.score_and_weight(response.start())[1]
        crude = response.start() - self.offset
        starts = [] if self.model == LEE_CARTER else [self._least_squares(response)]
        if self.model.period is None:
            totals = np.bincount(self.age, weight)
            alpha = np.bincount(self.age, weight * crude) / totals
            rest = np.zeros((len(self.ages), len(self.years)))
            rest[self.age, self.year] = crude - alpha[self.age]
            path = scipy.linalg.svd(rest * np.sqrt(totals)[:, None], full_matrices=False)[2][0]
            beta = rest @ path + 1e-12
            kappa, gamma = path - path.mean(), np.zeros(len(self.cohorts))
            starts.append(Terms(alpha + beta * path.mean(), kappa[None], gamma, beta[None]))
        return starts


def _shapes(ages: int) -> list[Floats]:
    """More starts for Renshaw-Haberman's `beta`: waves, and a hump at each end of the ages.

    Its likelihood has a peak for each band of ages that the period index could serve, while the
    cohort effect serves the rest. The usual starts miss the highest in some wide ranges of ages.
    """
    place = np.linspace(0, 1, ages)
    waves = [np.cos(np.pi * turns * place) for turns in (1, 2, 3, 4)]
    humps = [np.exp(-(((place - end) / 0.15) ** 2) / 2) for end in (0, 1)]
    return [shape + 0.01 for shape in (*waves, *humps)]


def _solve(information: Floats, held: Floats, score: Floats) -> Floats:
    """`information^-1 score`, among the moves that leave `held @ parameters` as it is."""
    scale = 1 / np.sqrt(information.diagonal().clip(min=1e-30))
    basis = np.linalg.qr((held * scale).T)[0]
    scaled = information * np.outer(scale, scale)
    if len(held):
        # Project on those moves, and put the identity in the others' place.
        cross = scaled @ basis
        cross -= basis @ (basis.T @ cross + np.eye(len(held))) / 2
        scaled -= np.hstack([basis, cross]) @ np.hstack([cross, basis]).T
    target = (score.T * scale).T
    target -= basis @ (basis.T @ target)
    factor = scipy.linalg.cho_factor(scaled, check_finite=False)
    solved = scipy.linalg.cho_solve(factor, target, check_finite=False)
    return np.asarray((solved.T * scale).T)
