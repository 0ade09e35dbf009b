from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..declaration import table_function
from ..errors import MethodError
from ..results import Fit, coverage, poisson_deviance
from ..tables import Cells, Rates
from ..vocabulary import Column
from .statistics import Statistic, chi_square_test, runs_test, signs_test, smr_test, wilcoxon_test

STATISTICS = (
    Column("statistic", "VARCHAR", "The statistic's name."),
    Column("value", "DOUBLE", "Its value; NULL where the cells cannot give one.", nullable=True),
    Column("p_value", "DOUBLE", "NULL where the statistic is not a test.", nullable=True),
)


@table_function(returns=STATISTICS)
def validate_fit(
    cells: Cells,
    rates: Rates,
    likelihood: Annotated[
        Literal["poisson", "binomial"],
        Field(description="`mu` on central exposure, or `q` on `initial_exposure`."),
    ] = "poisson",
    parameters: Annotated[
        float, Field(ge=0, description="Fitted parameters, taken off the degrees of freedom.")
    ] = 0,
) -> Fit:
    """Measure how well a table fits the deaths observed.

    It uses the cells that have exposure and a rate. The residual is the crude rate less the
    table's. The tests rest on large-sample approximations, and reject a true table too often
    when most cells expect fewer than five deaths; `smr` holds even then. By amounts, skew moves the
    median residual below zero, so `signs`, `wilcoxon` and `runs` need more deaths still.

    | `statistic` | `value` | `p_value` |
    |---|---|---|
    | `chi_square` | Sum of squared Pearson residuals | Chi-square |
    | `deviance` | The likelihood-ratio statistic | Chi-square |
    | `mape` | Mean absolute error over the crude rate, in percent, in cells with a death | |
    | `r_squared` | Share of the crude rates' variance explained | |
    | `residuals_over_2`, `residuals_over_3` | Cells whose Pearson residual is past that size | |
    | `runs` | Normal statistic, with cells ordered by year, then age | Two-sided |
    | `signs`, `wilcoxon` | Normal statistic | Two-sided |
    | `smr` | Actual over expected deaths | Liddell's, one-sided |
    | `deaths`, `expected_deaths`, `cells` | Totals over the cells used | |
    | `cells_not_covered`, `deaths_not_covered` | What the table has no rate for | |

    Tomas & Planchet, section 3.
    """
    observed, table = cells.covered_by(rates)
    if parameters >= len(observed):
        raise MethodError(f"parameters is {parameters:g}, but there are {len(observed)} cells")
    deaths, binomial = observed.deaths, likelihood == "binomial"
    if binomial:
        observed.require_single_ages()
        observed.refuse(
            ~(observed.initial_exposure > 0),
            "the binomial likelihood has no initial_exposure",
            "add that column to cells",
        )
    exposure, rate = (
        (observed.initial_exposure, table.q) if binomial else (observed.exposure, table.mu)
    )

    crude, expected = deaths / exposure, exposure * rate
    residual = crude - rate
    dispersion, pooled = observed.dispersion, observed.pooled_dispersion(expected)
    variance = dispersion * (expected * (1 - rate) if binomial else expected)
    pearson = np.where(deaths == expected, 0, (deaths - expected) / np.sqrt(variance))
    deviance = poisson_deviance(deaths / dispersion, expected / dispersion)
    if binomial:
        # Survivors add the same term as deaths. A late entrant who dies can leave fewer than none.
        deviance += poisson_deviance(
            (exposure - deaths) / dispersion, (exposure - expected) / dispersion
        )
    died, spread = deaths > 0, np.sum((crude - crude.mean()) ** 2)
    freedom = len(observed) - parameters

    statistics = {
        "chi_square": chi_square_test(float(pearson @ pearson), freedom),
        "deviance": chi_square_test(deviance, freedom),
        "mape": Statistic(100 * np.abs(residual[died] / crude[died]).sum() / died.sum()),
        "r_squared": Statistic(1 - residual @ residual / spread if spread else np.nan),
        "residuals_over_2": Statistic(int(np.sum(np.abs(pearson) > 2))),
        "residuals_over_3": Statistic(int(np.sum(np.abs(pearson) > 3))),
        "runs": runs_test(residual),
        "signs": signs_test(residual),
        "smr": smr_test(deaths.sum() / pooled, expected.sum() / pooled),
        "wilcoxon": wilcoxon_test(residual),
        "deaths": Statistic(float(deaths @ observed.unit)),
        "expected_deaths": Statistic(float(expected @ observed.unit)),
    } | {
        count.name: Statistic(np.asarray(count.value).item()) for count in coverage(cells, observed)
    }
    values, p_values = np.array(list(statistics.values()), dtype=float).T
    return Fit(columns={"statistic": list(statistics), "value": values, "p_value": p_values})
