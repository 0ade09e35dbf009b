from typing import Annotated, Literal

import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.regression import regress
from ..numerics.response import respond
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Axis, Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .overlap import Overlap, estimates

Term = Literal["age", "year", "age_year"]


@table_function(returns=(*RATES, *INTERVAL))
def position_glm(
    cells: Cells,
    reference: Rates,
    terms: Annotated[list[Term] | None, "Those beside `log mu_ref`. NULL is `['age']`."] = None,
    level: Level = 0.95,
    along: Annotated[Axis, "`cohort` puts the cohort in the year's place."] = "year",
) -> Fit:
    """A Poisson regression of `log mu` on `log mu_ref`, age and, if asked, year and age by year.

    Years count from the last one observed. The terms in `log mu_ref` and age apply to the whole
    table, so the reference's improvement is multiplied by its coefficient: a warning says if
    that is outside 0.5 to 1.5. The terms with the year stop changing outside the ages and years
    observed. The interval is the normal one for `log mu`.

    Parameters: `intercept`, `reference`, each term, the measures of fit, and the coverage.

    Gaba, section 6.3.4.
    """
    chosen = list(dict.fromkeys(["age"] if terms is None else terms))
    overlap = Overlap(cells, reference)
    observed = overlap.observed
    if set(chosen) - {"age"} and not reference.by_year:
        raise MethodError("a term has the year, but the reference has none; repeat it in each year")
    lines = observed.line(along)

    def design(rates: Rates) -> Floats:
        year = rates.line(along).clip(lines.min(), lines.max()) - lines.max()
        held_age = rates.age.clip(observed.age.min(), observed.age.max())
        columns = {"age": rates.age, "year": year, "age_year": held_age * year}
        regressors = np.log(rates.mu), *(columns[term] for term in chosen)
        return np.column_stack([np.ones(len(rates)), *regressors])

    advice = "give fewer terms, or use position_brass"
    fit = regress(respond(observed, "poisson"), design(overlap.standard), advice)
    log_mu, std_error = fit.predict(design(reference))
    slope = fit.coefficients[1]
    strays = reference.year.max() > observed.year.max() + 10 and not 0.5 <= slope <= 1.5
    warning = f"later years improve {slope:.2f} times as fast as the reference; {advice}"
    parameters = estimates(("intercept", "reference", *chosen), fit.coefficients, fit.covariance)
    gap, warnings = log_mu - np.log(reference.mu), [warning] * bool(strays)
    return overlap.fit_gap(gap, std_error, "log", level, fit.edf, parameters, warnings)
