"""How far a table, its life expectancies and its reserve would move with other deaths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import exprel

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Arrays, Fit, Parameter, stacked
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Axis, Cells, Floats, Grid, InForce, Ints, Rates
from ..valuation.basis import Basis, Selection
from ..valuation.benefits import Benefits
from ..valuation.cover import Payments, Schedule, covering
from ..valuation.lifetimes import Lifetimes
from ..valuation.terms import ANNUITY_TERMS, TERMS, AnnuityTerms, Interest, Terms
from ..vocabulary import Column, nullable
from .candidates import Candidate, counted
from .drawn_reserves import HEAVIER, RISKS, SLOPE_STEP, reserve_rows, spread
from .futures import BY_YEAR
from .resample import Seed, redrawn

STEP = 5
"""The years between those reported, and between the ages of the life expectancies."""
FEWEST_DRAWS, MOST_DRAWS = 10, 10_000
MOST_FAILURES = 0.1
ON_DEATH = Column("reserve_on_death", "BOOLEAN", "Whether it is paid on death, and not yearly.")


@dataclass(frozen=True)
class Drawing:
    """The options of the draws, and of what is reported of them."""

    draws: Annotated[
        int, Field(ge=FEWEST_DRAWS, le=MOST_DRAWS), "A key of this name replaces it."
    ] = 200
    seed: Seed = 0
    level: Level = 0.95
    horizon: Annotated[
        int, Field(ge=0, le=200), "The years reported after the last one observed."
    ] = 50


DRAWING = Drawing()


class Refits(NamedTuple):
    rows: Arrays
    """Those of the rates and the life expectancies."""
    payments: list[Payments]
    """On the heavier table, then on the table itself, then on each draw."""
    parameters: list[Parameter]

    def with_reserve(self, interest: Interest, level: float, quantities: list[str]) -> Fit:
        values = np.array([payments.values(interest) for payments in self.payments])
        rows = reserve_rows(values, level)
        wanted = np.isin(rows["quantity"], quantities)
        columns = stacked(self.rows, {name: column[wanted] for name, column in rows.items()})
        return Fit(columns=columns, parameters=self.parameters)


@table_function(returns=RISKS)
def estimation_risk(
    cells: Cells,
    reference: Rates,
    in_force: InForce,
    key: dict[str, Any],
    drawing: Drawing = DRAWING,
    interest: Interest = 0.0,
    terms: AnnuityTerms = ANNUITY_TERMS,
) -> Fit:
    """How far a table, its life expectancies and its reserve would move with other deaths.

    It makes the table that the key names, as `fit_each` does, draws deaths from it as `resample`
    does, and makes it again from each draw. Smoothing and the closure's `fit_from` stay as the
    real deaths chose them. The reference is taken as known. More than 10% of failed refits is an
    error, since the others would understate the risk.

    `position_adaptive` is not refitted, which would leave out the risk of a wrong shape. Its tables
    are drawn from its own posterior, and then closed.

    There is a row for `q` at every age and for the complete life expectancies at every fifth, in
    every fifth year from the last observed. The reserve is that of `expected_payments`.

    Parameters: `draws`, `refits`.

    Tomas & Planchet, section 5.2.
    """
    basis, benefits = Basis.of_one_life(reference, key, terms), Benefits.life_annuities(in_force)
    refits = _refits(cells, benefits, basis, drawing)
    return refits.with_reserve(interest, drawing.level, ["reserve"])


@table_function(returns=RISKS)
def benefit_estimation_risk(
    cells: Cells,
    reference: Rates,
    benefits: Benefits,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    drawing: Drawing = DRAWING,
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """What `estimation_risk` gives, for the benefits of `value_benefits`.

    Only the members' table is drawn again. There is one more quantity, `level`: the factor on every
    rate that would move the annuities and the death benefits as much as the draw does. Unlike the
    reserve's, its error does not vanish where those two offset each other.

    Parameters: `draws`, `refits`.
    """
    basis = Basis(reference, spouse_rates, selection, key, terms)
    refits = _refits(cells, benefits, basis, drawing)
    return refits.with_reserve(interest, drawing.level, ["reserve", "level"])


@table_function(returns=nullable(*RISKS, ON_DEATH, *BY_YEAR))
def refit_payments(
    cells: Cells,
    reference: Rates,
    benefits: Benefits,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    drawing: Drawing = DRAWING,
    terms: Terms = TERMS,
) -> Fit:
    """What `benefit_estimation_risk` gives, before any interest.

    In place of the reserve there are rows whose `quantity` is `payments`, laid out as
    `simulate_payments` has them. Once discounted, they go to `summarise_reserves`, which says how
    the draws are numbered.

    Parameters: `draws`, `refits`.
    """
    basis = Basis(reference, spouse_rates, selection, key, terms)
    refits = _refits(cells, benefits, basis, drawing)
    paid = np.array([[payments.annuities, payments.on_death] for payments in refits.payments])
    is_listed = np.count_nonzero(paid, axis=(0, 3)) > 0
    is_listed[0, 0] = True
    draw, on_death, time = np.nonzero(np.broadcast_to(is_listed, paid.shape[:3]))
    rows = {"quantity": np.full(len(draw), "payments"), "reserve_path": draw + HEAVIER}
    rows["reserve_on_death"] = on_death
    rows["reserve_spread"] = np.eye(len(terms.within))[time]
    rows["payments"] = paid[draw, on_death, time]
    return Fit(columns=stacked(refits.rows, rows), parameters=refits.parameters)


def _refits(cells: Cells, benefits: Benefits, basis: Basis, drawing: Drawing) -> Refits:
    """The members' rates in `basis` are the reference. Each table that is made takes its place."""
    draws = {name.lower(): value for name, value in basis.key.items()}.get("draws", drawing.draws)
    if not isinstance(draws, int) or not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise MethodError(f"draws is {draws}; give from {FEWEST_DRAWS} to {MOST_DRAWS:,}")
    reference, candidate = basis.rates, Candidate.named_by(basis.key)
    steps = candidate.make(counted(cells), reference)
    candidate, table = candidate.settled(steps), steps.table
    quantities, measure = _quantities(table, cells, drawing.horizon, basis.terms.extend)
    cover, _ = covering(benefits, replace(basis, rates=table))
    schedule = Schedule(cover, cover.amounts(), cover.basis.mu)
    payments = [schedule.payments(table.mu * np.exp(SLOPE_STEP)), schedule.payments(table.mu)]

    found, cause = [], None
    samples: Iterator[Cells | Rates] = (
        steps.fitted.draws(draws, drawing.seed)
        if steps.fitted.draws
        else redrawn(cells, table[np.lexsort((table.age, table.year))], draws, drawing.seed)
    )
    for sample in samples:
        try:
            if isinstance(sample, Cells):
                drawn = candidate.make(sample, reference).table
            else:
                drawn = candidate.close(Fit(sample)).table
            if len(drawn) != len(table):
                raise MethodError("the closed table covers other cells")
        except MethodError as failure:
            cause = failure
        else:
            found.append(measure(drawn))
            payments.append(schedule.payments(drawn.mu))
    if len(found) < (1 - MOST_FAILURES) * draws:
        raise MethodError(f"{draws - len(found)} of {draws} draws cannot be fitted: {cause}")
    rows = quantities | {"estimate": measure(table)} | spread(np.array(found), drawing.level)
    return Refits(rows, payments, [Parameter("draws", draws), Parameter("refits", len(found))])


def _quantities(
    table: Rates, cells: Cells, horizon: int, extend: bool
) -> tuple[Arrays, Callable[[Rates], Floats]]:
    """The rates and life expectancies that are reported, and their values for a like table."""
    years = np.arange(cells.year.max() + horizon // STEP * STEP, cells.year.min() - 1, -STEP)
    shown = np.isin(table.year, years if table.by_year else NO_YEAR)
    rates, starts = np.flatnonzero(shown & (table.q < 1)), shown & (table.age % STEP == 0)
    period = _Expectancies(table, starts, "year", extend)
    cohort = _Expectancies(table, starts, "cohort", extend)
    parts = {"q": rates, "period_expectancy": period.rows, "cohort_expectancy": cohort.rows}
    places: Grid = table[np.concatenate([*parts.values()])]
    quantities = {
        "quantity": np.repeat([*parts], [*map(len, parts.values())]),
        "age": places.age,
        "year": np.where(places.year == NO_YEAR, np.nan, places.year),
    }
    return quantities, lambda of: np.r_[of.q[rates], period(of.mu), cohort(of.mu)]


class _Expectancies:
    """The complete life expectancy at some rows of a table, for any rates on its grid."""

    def __init__(self, table: Rates, wanted: np.ndarray, along: Axis, extend: bool) -> None:
        lives = Lifetimes(table, along, extend)
        known = np.isinf(lives.at_cells(lives.known_years))
        self.rows: Ints = np.flatnonzero(wanted & known & (table.q < 1))
        lines, line = np.unique(lives.place[1][self.rows], return_inverse=True)
        self._source, self._place = lives.source[:, lines], (lives.place[0][self.rows], line)

    def __call__(self, mu: Floats) -> Floats:
        force = np.r_[mu, 0][self._source]
        # A certain death before the last age must not hide the ages after it.
        hazard = np.minimum(force, 30)
        alive = np.exp(np.minimum(hazard.sum(axis=0), 600) + hazard - hazard.cumsum(axis=0))
        lived = np.cumsum((alive * exprel(-force))[::-1], axis=0)[::-1]
        return np.asarray(np.nan_to_num(lived[self._place] / alive[self._place]))
