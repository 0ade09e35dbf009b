from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..declaration import table_function
from ..errors import MethodError
from ..results import Fit, Parameter, information_criteria
from ..tables import Cells, Floats, Grid, Ints
from .lee_carter import fit_lee_carter

MAX_YEARS = 500


@table_function()
def project_gapc(
    cells: Cells,
    model: Annotated[Literal["lee_carter"], Field(description="The model.")] = "lee_carter",
    horizon: Annotated[
        int, Field(ge=0, le=MAX_YEARS, description="Years to project past the last one observed.")
    ] = 50,
    link: Annotated[Literal["log"], Field(description="`log` models `log mu`.")] = "log",
    jump_off: Annotated[
        Literal["fitted", "observed"], Field(description="The rates that the future starts from.")
    ] = "fitted",
) -> Fit:
    """Fit an age-period-cohort model, and return its fitted and future rates.

    `lee_carter` is `log mu = alpha_x + beta_x kappa_t`, fitted by Poisson likelihood, with `beta`
    summing to 1 and `kappa` to 0. `kappa` is projected as a random walk with drift, along its
    mean path, and interpolated over years with no exposure. With the `observed` jump-off, an age
    with no death in the last year starts from its fitted rate.

    Parameters: `alpha` and `beta` by age, `kappa` by year, `drift`, `sigma` (of the walk's yearly
    step), `deviance`, `edf`, `aic`, `bic`.

    Gaba, section 6.3.3.
    """
    cells.require_single_years()
    cells = cells[cells.exposure > 0]
    ages, first_row = np.unique(cells.age, return_index=True)
    years, widths = np.unique(cells.year), cells.width[first_row]
    if len(years) < 3 or np.ptp(years) > MAX_YEARS:
        raise MethodError(f"it needs exposure in 3 years or more, within {MAX_YEARS} years")
    place = np.searchsorted(ages, cells.age), np.searchsorted(years, cells.year)
    cells.refuse(cells.width != widths[place[0]], "the age group changes", "keep it the same")
    deaths = cells.matrix(cells.deaths, ages, years, "year", fill=0)
    exposure = cells.matrix(cells.exposure, ages, years, "year", fill=0)
    _require_data(deaths, exposure, ages, years)

    dispersion = cells.matrix(cells.dispersion, ages, years, "year", fill=1)
    terms, errors = fit_lee_carter(deaths, exposure, dispersion)
    drift, sigma = _random_walk(terms.kappa, years)
    all_years = np.arange(years[0], years[-1] + horizon + 1)
    ahead = (all_years - years[-1]).clip(min=0)
    path = terms._replace(kappa=np.interp(all_years, years, terms.kappa) + drift * ahead)
    mu, fitted = np.exp(path.log_mu()), np.exp(terms.log_mu())
    if jump_off == "observed":
        ratio = deaths[:, -1] / (exposure[:, -1] * fitted[:, -1])
        mu[:, ahead > 0] *= np.where(deaths[:, -1] > 0, ratio, 1)[:, None]

    return Fit(
        Grid.rectangle(ages, all_years, widths).with_mu(mu.ravel()),
        parameters=[
            Parameter("alpha", terms.alpha, ages, errors.alpha),
            Parameter("beta", terms.beta, ages, errors.beta),
            Parameter("kappa", terms.kappa, years, errors.kappa),
            Parameter("drift", drift, std_error=sigma / np.sqrt(np.ptp(years))),
            Parameter("sigma", sigma),
            *information_criteria(cells, fitted[place], edf=2 * len(ages) + len(years) - 2),
        ],
    )


def _require_data(deaths: Floats, exposure: Floats, ages: Ints, years: Ints) -> None:
    """Refuse an age or a year that cannot have parameters of its own."""
    for lacking, labels, problem in (
        (~deaths.any(axis=1), ages, "there is no death at age {} in any year"),
        (~deaths.any(axis=0), years, "there is no death at any age in {}"),
        (np.count_nonzero(exposure, axis=1) < 2, ages, "age {} has exposure in one year only"),
    ):
        if lacking.any():
            raise MethodError(f"{problem.format(labels[lacking][0])}; leave it out of the cells")


def _random_walk(index: Floats, years: Ints) -> tuple[float, float]:
    """The drift, and the standard deviation of one year's step."""
    drift = (index[-1] - index[0]) / np.ptp(years)
    gaps = np.diff(years)
    shocks = (np.diff(index) - drift * gaps) / np.sqrt(gaps)
    return float(drift), float(np.sqrt(shocks @ shocks / (len(shocks) - 1)))
