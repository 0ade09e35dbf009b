"""A book's reserve on a published table, and on percentages and age shifts of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..results import Fit
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Floats, Mask, Rates
from ..vocabulary import Column
from .basis import Basis, Selection, times
from .benefits import Benefits
from .cover import Repricing, covering
from .named_tables import BENEFIT, BENEFITS, AcrossSex, of_sex, on_basis, own_q, sex_of
from .terms import TERMS, Interest, Terms

LOG_FACTORS = np.arange(-240, 241) / 100
"""From 9% to 1,100% of the table. The reserve is smooth in them, so few are valued."""
VALUED_LOG_FACTORS = LOG_FACTORS[::30]
AGE_SHIFTS = -20, -16, -13, -10, -8, *range(-6, 7), 8, 10, 13, 16, 20
NOTABLE_GAP = 0.05
ON_TABLE = (
    BENEFIT,
    Column("q_factor", "DOUBLE", "On every `q` of the table but its last."),
    Column("age_shift", "INTEGER", "Each life takes the rates of an age this many years older."),
    Column("reserve", "DOUBLE", "The reserve on `rates`, with any selection and rating."),
    Column("reserve_on_table", "DOUBLE", "That on the table so changed, with neither."),
)


@table_function(returns=ON_TABLE, optional_key="sex")
def value_on_table(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    named: Members[Rates],
    key: dict[str, Any],
    across: AcrossSex = "sex",
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """The reserve of `benefit_payments`, beside that on many percentages and shifts of a table.

    Each kind of benefit has a row for each `q_factor` from 0.09 to 11 with no shift, and for each
    `age_shift` from -20 to 20 with a factor of 1. Spouses take the other sex's table. Its first and
    last years serve the years beyond them. At the ages that it lacks, `rates` serves unchanged.
    A sex that it lacks has no rows.
    """
    if of_sex(named, sex_of(key)) is None:
        return Fit(columns={column.name: np.empty(0) for column in ON_TABLE})
    cover, _ = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    own, table = own_q(cover.basis), on_basis(named, cover.basis)
    unrated = Repricing(cover.on(replace(cover.basis, selection=Selection())), interest)

    def value(q: Floats) -> Floats:
        return unrated(np.where(np.isnan(q), own, q))

    valued = [value(times(table, factor)) for factor in np.exp(VALUED_LOG_FACTORS)]
    shifts = [shift for shift in AGE_SHIFTS if shift]
    on_table = np.r_[
        scipy.interpolate.CubicSpline(VALUED_LOG_FACTORS, valued)(LOG_FACTORS),
        [value(on_basis(named, cover.basis, shift)) for shift in shifts],
    ]
    kinds, count = cover.kinds, len(on_table)
    columns = {
        "reserve_benefit": np.repeat(np.array(BENEFITS)[kinds], count),
        "q_factor": np.tile(np.r_[np.exp(LOG_FACTORS), np.ones(len(shifts))], len(kinds)),
        "age_shift": np.tile(np.r_[np.zeros(len(LOG_FACTORS), int), shifts], len(kinds)),
        "reserve": np.repeat(Repricing(cover, interest)(own)[kinds], count),
        "reserve_on_table": on_table.T[kinds].ravel(),
    }
    return Fit(columns=columns, warnings=_gaps(unrated, own, np.isnan(table)))


def _gaps(value: Repricing, own: Floats, is_lacking: Mask) -> list[str]:
    """Ages count by how much a tenth off their mortality would move the reserve."""
    lighter, central = times(own, 0.9), value(own)
    whole = np.abs(value(lighter) - central).sum()
    share = np.abs(value(np.where(is_lacking, lighter, own)) - central).sum() / (whole or 1)
    return [
        f"it lacks ages that hold {share:.0%} of the reserve's mortality risk, so the study's own "
        "rates serve there"
    ] * bool(share > NOTABLE_GAP)
