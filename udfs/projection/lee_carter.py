"""The Poisson Lee-Carter model, `log mu = alpha_x + beta_x kappa_t`, on age by year matrices."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, null_space

from ..newton import minimise
from ..results import poisson_deviance
from ..tables import Floats

ADVICE = "leave out the ages and years with few deaths"


class Terms(NamedTuple):
    alpha: Floats
    beta: Floats
    kappa: Floats

    def log_mu(self) -> Floats:
        return self.alpha[:, None] + np.outer(self.beta, self.kappa)


def fit_lee_carter(deaths: Floats, exposure: Floats, dispersion: Floats) -> tuple[Terms, Terms]:
    """The terms, with `beta` summing to 1 and `kappa` to 0, and their standard errors."""
    likelihood = _Likelihood(deaths, exposure)
    start = np.concatenate(_starting_terms(deaths, exposure))
    alpha, beta, kappa = likelihood.terms(
        minimise(likelihood.deviance, likelihood.step, start, ADVICE)
    )
    terms = Terms(alpha, beta / beta.sum(), kappa * beta.sum())
    free = _free_directions(terms, np.ones(len(beta)))
    information = free.T @ likelihood.information(terms, observed=False) @ free
    covariance = free @ np.linalg.solve(information, free.T)
    scatter = _Likelihood(deaths, exposure * dispersion).information(terms, observed=False)
    variance = np.sum(covariance @ scatter * covariance, axis=1)
    return terms, likelihood.terms(np.sqrt(variance))


def _starting_terms(deaths: Floats, exposure: Floats) -> Terms:
    """Each age's level over all years, and one trend for all ages."""
    level = deaths.sum(axis=1) / exposure.sum(axis=1)
    trend = np.log(deaths.sum(axis=0) / (level @ exposure))
    scale = np.sqrt(len(level))
    return Terms(
        np.log(level) + trend.mean(), np.full(len(level), 1 / scale), (trend - trend.mean()) * scale
    )


def _free_directions(terms: Terms, fixed: Floats) -> Floats:
    """A basis of the moves that keep `fixed @ beta` and the sum of `kappa` as they are."""
    ages, years = np.zeros(len(terms.alpha)), np.zeros(len(terms.kappa))
    return np.asarray(null_space([np.r_[ages, fixed, years], np.r_[ages, ages, years + 1]]))


class _Likelihood:
    def __init__(self, deaths: Floats, exposure: Floats) -> None:
        self.deaths, self.exposure = deaths, exposure

    def terms(self, parameters: Floats) -> Terms:
        return Terms(*np.split(parameters, [len(self.deaths), 2 * len(self.deaths)]))

    def expected(self, terms: Terms) -> Floats:
        return self.exposure * np.exp(terms.log_mu())

    def deviance(self, parameters: Floats) -> float:
        return poisson_deviance(self.deaths, self.expected(self.terms(parameters)))

    def information(self, terms: Terms, observed: bool) -> Floats:
        _, beta, kappa = terms
        weight = self.expected(terms)
        alpha_beta = np.diag(weight @ kappa)
        alpha_kappa = weight * beta[:, None]
        beta_kappa = alpha_kappa * kappa - (self.deaths - weight if observed else 0)
        return np.block(
            [
                [np.diag(weight.sum(axis=1)), alpha_beta, alpha_kappa],
                [alpha_beta, np.diag(weight @ kappa**2), beta_kappa],
                [alpha_kappa.T, beta_kappa.T, np.diag(beta**2 @ weight)],
            ]
        )

    def step(self, parameters: Floats) -> Floats:
        """Newton's step, or Fisher's where the likelihood is not concave."""
        terms = self.terms(parameters)
        residual = self.deaths - self.expected(terms)
        score = np.r_[residual.sum(axis=1), residual @ terms.kappa, terms.beta @ residual]
        # Holding the length of beta, not its sum, stays well posed if the sum passes through 0.
        free = _free_directions(terms, terms.beta)
        try:
            factor = cho_factor(free.T @ self.information(terms, observed=True) @ free)
        except np.linalg.LinAlgError:
            fisher = free.T @ self.information(terms, observed=False) @ free
            factor = cho_factor(fisher + np.diag(1e-9 * fisher.diagonal() + 1e-12))
        return np.asarray(free @ cho_solve(factor, free.T @ score))
