"""Confidence limits that several methods share."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import gammaincinv, ndtri

from ..tables import Floats, Grid
from .response import Link, to_mu

Level = Annotated[float, Field(gt=0, lt=1), "Confidence level of the interval."]


def poisson_limits(
    deaths: Floats, dispersion: Floats | float, level: float
) -> tuple[Floats, Floats]:
    """Garwood's exact limits for the mean of a Poisson count.

    Deaths by amount are taken as their dispersion times such a count, which has their variance.
    """
    count, tail = deaths / dispersion, (1 - level) / 2
    fewest = np.where(count > 0, gammaincinv(count, tail), 0.0)
    return dispersion * fewest, dispersion * gammaincinv(count + 1, 1 - tail)


def normal_limits(estimate: Floats, std_error: Floats, level: float) -> tuple[Floats, Floats]:
    margin = ndtri((1 + level) / 2) * std_error
    return estimate - margin, estimate + margin


def mu_and_limits(
    grid: Grid, predictor: Floats, std_error: Floats, link: Link, level: float
) -> list[Floats]:
    """The force of mortality and its two limits, from a normal error on the link's scale."""
    return [to_mu(grid, v, link) for v in (predictor, *normal_limits(predictor, std_error, level))]


def q_interval(grid: Grid, mu_lower: Floats, mu_upper: Floats) -> dict[str, Floats]:
    """The interval's columns, from limits on the force of mortality."""
    return {"q_lower": grid.with_mu(mu_lower).q, "q_upper": grid.with_mu(mu_upper).q}
