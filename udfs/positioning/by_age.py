from typing import Annotated, Literal

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.regression import Regression, regress, require_room
from ..numerics.response import Response, respond, to_link
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Cells, Experience, Floats, Grid, Ints, Rates
from ..vocabulary import INTERVAL, RATES
from .overlap import Overlap

LEAST_YEARS = 3
ADVICE = "give it more years and deaths, or use position_brass"


@table_function(returns=(*RATES, *INTERVAL))
def position_by_age(
    cells: Experience,
    reference: Rates,
    form: Annotated[Literal["free", "tied"], "`tied` makes the slope `alpha + beta * b`."] = "free",
    extrapolate: Annotated[
        Literal["gap", "slope"], "What holds in years that were not observed."
    ] = "gap",
    likelihood: Annotated[
        Literal["binomial", "gaussian_logit"] | None,
        "NULL is `binomial`, or least squares where there are only rates.",
    ] = None,
    level: Level = 0.95,
) -> Fit:
    """The model of the French tables TGH05 and TGF05: `logit q = a * logit q_ref + b` at each age.

    An age with deaths in fewer than 3 years shares the line of its neighbours, and a warning says
    so. A slope from a few years is mostly noise, so by default a cell that was not observed keeps
    the gap in `logit q` of the nearest that was. `extrapolate := 'slope'` follows each observed
    age's line through all years, as those tables did, and can run far from the reference.

    Parameters: `a` and `b` by age, `alpha` and `beta` if tied, the measures of fit, and the
    coverage.

    Gaba, section 6.3.4; Bokobza, section 4.4.
    """
    overlap = Overlap(cells, reference)
    observed, z = overlap.observed, to_link(overlap.standard, "logit")
    if not reference.by_year or len(set(observed.year)) < LEAST_YEARS:
        raise MethodError(
            f"it needs cells and a reference in {LEAST_YEARS} years or more; {ADVICE}"
        )
    family = likelihood or ("binomial" if isinstance(observed, Cells) else "gaussian_logit")
    response = respond(observed, family, overlap.standard.mu)
    ages, row = np.unique(observed.age, return_inverse=True)
    bands = _bands([set(z[overlap.died & (row == position)]) for position in range(len(ages))])
    require_room(len(z), 2 * (bands[-1] + 1))
    member = np.eye(bands[-1] + 1)[bands[row]]

    fit, slopes, intercepts, ties = (_free if form == "free" else _tied)(response, z, member)
    # The rows of `slopes` and `intercepts` are each band's a and b, to first order in the fit.
    place = Grid.of(ages, np.full(len(ages), NO_YEAR)).nearest(reference)
    own = (ages[place] == reference.age) & (extrapolate == "slope")
    at = np.where(own, to_link(reference, "logit"), overlap.hold(z))
    band = np.where(own, bands[place], overlap.hold(bands[row]))
    a, b = slopes @ fit.coefficients, intercepts @ fit.coefficients
    pairs = (slopes, slopes), (intercepts, intercepts), (slopes, intercepts)
    var_a, var_b, cov = (np.sum(left @ fit.covariance * right, axis=1) for left, right in pairs)
    gap = (a[band] - 1) * at + b[band]
    std_error = np.sqrt((var_a[band] * at**2 + 2 * cov[band] * at + var_b[band]).clip(min=0))
    error_a, error_b = np.sqrt(np.clip([var_a, var_b], 0, None))[:, bands]
    parameters = [Parameter("a", a[bands], ages, error_a), Parameter("b", b[bands], ages, error_b)]
    shared = np.count_nonzero(np.bincount(bands)[bands] > 1)
    warnings = [f"{shared} ages share lines, for want of years with deaths"] * bool(shared)
    return overlap.fit_gap(gap, std_error, "logit", level, fit.edf, parameters + ties, warnings)


def _bands(rates_with_deaths: list[set[float]]) -> Ints:
    """Number runs of ages, so that each has deaths at enough different rates of the reference."""
    bands, band, seen = [], 0, set()
    for rates in rates_with_deaths:
        bands.append(band)
        seen |= rates
        if len(seen) >= LEAST_YEARS:
            band, seen = band + 1, set()
    if band == 0:
        raise MethodError(f"it needs deaths in {LEAST_YEARS} cells or more; {ADVICE}")
    return np.minimum(bands, band - 1)


Lines = tuple[Regression, Floats, Floats, list[Parameter]]


def _free(response: Response, z: Floats, member: Floats) -> Lines:
    centre = z @ member / member.sum(axis=0)
    fit = regress(response, np.hstack([member * (z[:, None] - centre), member]), ADVICE)
    slopes, levels = np.split(np.eye(2 * len(centre)), 2)
    return fit, slopes, levels - centre[:, None] * slopes, []


def _tied(response: Response, z: Floats, member: Floats) -> Lines:
    """All the lines meet at one `z`, perhaps at infinity. Given where, the model is linear."""
    centre = z.mean()

    def design(angle: float) -> Floats:
        shape = np.cos(angle) + np.sin(angle) * (z - centre)
        return np.column_stack([z, member * shape[:, None]])

    def deviance(angle: float) -> float:
        try:
            return regress(response, design(angle), ADVICE).deviance
        except MethodError:
            return np.inf

    scan, step = np.linspace(-np.pi / 2, np.pi / 2, 24, endpoint=False, retstep=True)
    start = min(scan, key=deviance)
    near = start - step, start + step
    found = scipy.optimize.minimize_scalar(deviance, bounds=near, options={"xatol": 1e-9})
    angle = min(found.x, start, key=deviance)
    coefficients = regress(response, design(angle), ADVICE).coefficients
    heights = coefficients[1:]
    # One more column, the derivative in the angle, brings its uncertainty into the covariance.
    turn = member @ heights * (np.cos(angle) * (z - centre) - np.sin(angle))
    fit = regress(response, np.column_stack([design(angle), turn]), ADVICE)

    tilt, lift = np.sin(angle), np.cos(angle) - centre * np.sin(angle)
    each, ones = np.eye(len(heights)), np.ones(len(heights))
    slopes = np.column_stack([ones, tilt * each, np.cos(angle) * heights])
    lift_slope = -(tilt + centre * np.cos(angle))
    intercepts = np.column_stack([0 * ones, lift * each, lift_slope * heights])
    fit.coefficients[:] = [*coefficients, 0]
    alpha = Parameter("alpha", fit.coefficients[0], std_error=np.sqrt(fit.covariance[0, 0]))
    return fit, slopes, intercepts, [alpha, Parameter("beta", tilt / lift)]
