from contextlib import suppress
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import PositiveFloat
from scipy.special import gammaincinv, gammaln

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit, Parameter, scalars
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Cells, Floats, Predicted, Rates
from ..vocabulary import INTERVAL, RATES, nullable
from .overlap import scaled
from .segments import segment_fit

DEFAULT_SPREAD = 0.25
LEAST_SEGMENTS = 3


@table_function(returns=(*RATES, *nullable(*INTERVAL)))
def position_credibility(
    cells: Cells,
    reference: Predicted,
    all_cells: Members[Cells],
    all_reference: Members[Rates],
    rule: Annotated[
        Literal["buhlmann", "limited_fluctuation", "smooth"], "How credibility is set."
    ] = "buhlmann",
    spread: Annotated[
        PositiveFloat | None, "The standard deviation of segments' true ratios to the reference."
    ] = None,
    across: Annotated[
        str | list[str] | None, "The key, or keys, whose values are the segments."
    ] = None,
    full_credibility: Annotated[
        PositiveFloat, "The deaths that limited fluctuation trusts in full."
    ] = 1082,
    level: Level = 0.95,
) -> Fit:
    """Scale the reference by `Z * smr + (1 - Z)`, so that thin segments stay near it.

    For `buhlmann`, `Z` is `E / (E + 1 / spread^2)`, with `E` the expected deaths. That is the
    posterior mean under a gamma prior of mean 1, and the interval is the posterior's. If `spread`
    is NULL, it is fitted by marginal likelihood to the segments of `across`, or is 0.25 without
    that option. For `limited_fluctuation`, `Z` is the square root of the deaths over
    `full_credibility`, and there is no interval. A segment may have no death. The ratio applies to
    all of the reference's ages and years. To shrink towards the whole portfolio, position that
    first, and use it as the reference.

    The rule `smooth` is made for that. Each segment of `across` gets
    [a smooth ratio by age](../methods/positioning.md#segments), as near 1 as all the segments'
    deaths suggest. Together they expect the deaths that the reference does, so a single segment
    gets it unchanged. The interval includes the reference's own, which should be at the same
    `level`. It takes no `spread`, has no `credibility`, and gives `ratio` by age.

    Parameters: `ratio`, `smr`, `credibility`, `spread`, the measures of fit, and the coverage.
    """
    if rule == "smooth":
        if across is None or spread is not None:
            raise MethodError("the rule smooth compares segments; give across, and no spread")
        return segment_fit(cells, reference, all_cells, all_reference, level)
    observed, standard = cells.covered_by(reference)
    deaths, expected = _equal_deaths(observed, standard)
    limits, prior = np.full(2, np.nan), []
    if rule == "limited_fluctuation":
        credibility = min(np.sqrt(deaths / full_credibility), 1)
    else:
        if spread is None and across:
            spread = all_cells.once(
                id(all_reference), lambda: _fit_spread(all_cells, all_reference)
            )
        spread = spread or DEFAULT_SPREAD
        weight, prior = spread**-2, [Parameter("spread", spread)]
        credibility = expected / (expected + weight)
        tails = [0.5 - level / 2, 0.5 + level / 2]
        limits = gammaincinv(deaths + weight, tails) / (expected + weight)
    ratio = credibility * deaths / expected + 1 - credibility
    parameters = [*scalars(ratio=ratio, smr=deaths / expected, credibility=credibility), *prior]
    return scaled(cells, reference, ratio, limits, edf=credibility, parameters=parameters)


def _equal_deaths(observed: Cells, standard: Rates) -> tuple[float, float]:
    """Actual and expected deaths; by amounts, the counts that would have the same variance."""
    expected = observed.exposure * standard.mu
    if not expected.any():
        raise MethodError("no death is expected where the reference has rates; check the ages")
    dispersion = observed.pooled_dispersion(expected)
    return observed.deaths.sum() / dispersion, expected.sum() / dispersion


def _fit_spread(segments: Members[Cells], references: Members[Rates]) -> float:
    """Over the gamma prior, a segment's deaths are negative binomial."""
    totals = []
    for name, cells in segments.items():
        reference = references.serving(segments.labels[name])
        # A segment that cannot be fitted says so in its own call.
        if reference is not None:
            with suppress(MethodError):
                totals.append(_equal_deaths(*cells.covered_by(reference)))
    if len(totals) < LEAST_SEGMENTS:
        raise MethodError(f"across has fewer than {LEAST_SEGMENTS} segments; give spread instead")
    deaths, expected = np.transpose(totals)

    def loss(log_spread: Floats) -> float:
        weight = np.exp(-2 * log_spread)
        terms = gammaln(deaths + weight) - gammaln(weight) + weight * np.log(weight)
        return -float(np.sum(terms - (deaths + weight) * np.log(expected + weight)))

    return float(np.exp(scipy.optimize.minimize_scalar(loss, bounds=np.log([1e-3, 10])).x))
