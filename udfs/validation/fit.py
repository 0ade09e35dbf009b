from typing import Annotated

import numpy as np
from pydantic import NonNegativeFloat

from ..errors import MethodError
from ..results import Fit, coverage
from ..sql.declaration import table_function
from ..tables import Cells, Rates
from ..vocabulary import Column
from .comparison import Comparison, Likelihood
from .sparseness import cautions, pooled
from .statistics import Statistic, chi_square_test, runs_test, signs_test, smr_test, wilcoxon_test

STATISTICS = (
    Column("statistic", "VARCHAR", "The statistic's name."),
    Column("value", "DOUBLE", "Its value; NULL where the cells cannot give one.", nullable=True),
    Column("p_value", "DOUBLE", "NULL where the statistic is not a test.", nullable=True),
    Column("caution", "VARCHAR", "Why the test cannot be trusted here; NULL where it can."),
)


@table_function(returns=STATISTICS)
def validate_fit(
    cells: Cells,
    rates: Rates,
    likelihood: Likelihood = "poisson",
    parameters: Annotated[
        NonNegativeFloat, "Fitted parameters, taken off the degrees of freedom."
    ] = 0,
    pool: Annotated[bool, "Pool neighbouring ages and years until the tests hold."] = False,
) -> Fit:
    """Measure how well a table fits the deaths observed.

    It uses the cells that have exposure and a rate. The residual is the crude rate less the
    table's. All tests but `smr` rest on large-sample approximations, which fail on
    [sparse cells](../methods/validation.md#sparse-cells): `caution` says where, and `pool` mends
    it.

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
    | `groups` | The cells, or what they were pooled into | |
    | `cells_not_covered`, `deaths_not_covered` | What the table has no rate for | |

    Tomas & Planchet, section 3.
    """
    observed, table = cells.covered_by(rates)
    compared = Comparison.of(observed, table, likelihood)
    if pool:
        compared = pooled(compared, observed.age)
    if parameters >= len(compared):
        raise MethodError(f"parameters is {parameters:g}, but there are {len(compared)} cells")

    residual, pearson, crude = compared.response, compared.pearson, compared.crude
    died, spread = compared.deaths > 0, np.sum((crude - crude.mean()) ** 2)
    deaths, expected = compared.deaths.sum(), compared.expected.sum()
    dispersion = compared.dispersion @ compared.expected / expected if expected else 1.0
    freedom, unit = len(compared) - parameters, observed.unit[0]

    statistics = {
        "chi_square": chi_square_test(float(pearson @ pearson), freedom),
        "deviance": chi_square_test(compared.deviances.sum(), freedom),
        "mape": Statistic(100 * np.abs(residual[died] / crude[died]).sum() / died.sum()),
        "r_squared": Statistic(1 - residual @ residual / spread if spread else np.nan),
        "residuals_over_2": Statistic(int(np.sum(np.abs(pearson) > 2))),
        "residuals_over_3": Statistic(int(np.sum(np.abs(pearson) > 3))),
        "runs": runs_test(residual),
        "signs": signs_test(residual),
        "smr": smr_test(deaths / dispersion, expected / dispersion),
        "wilcoxon": wilcoxon_test(residual),
        "deaths": Statistic(deaths * unit),
        "expected_deaths": Statistic(expected * unit),
        "groups": Statistic(len(compared)),
        **{p.name: Statistic(np.asarray(p.value).item()) for p in coverage(cells, observed)},
    }
    values, p_values = np.array(list(statistics.values()), dtype=float).T
    doubts = cautions(compared, by_amounts=unit != 1)
    caution = np.array([doubts.get(name) for name in statistics], dtype=object)
    columns = {"statistic": np.array([*statistics]), "value": values, "p_value": p_values}
    return Fit(columns=columns | {"caution": caution})
