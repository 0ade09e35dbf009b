"""A published table of each sex, laid on the cells of a valuation's own tables."""

from typing import Annotated, Any

import numpy as np

from ..errors import MethodError
from ..sql.kinds import UNNAMED, Members
from ..tables import Floats, Ints, Rates, span
from ..vocabulary import Column
from .basis import Basis

AcrossSex = Annotated[str, "The key of the named table that gives its sex."]
BENEFITS = "annuity", "death"
BENEFIT = Column("reserve_benefit", "VARCHAR", "`annuity`, with any reversion, or `death`.")
_OTHER_SEX = {"F": "M", "M": "F"}


def sex_of(key: dict[str, Any]) -> str:
    return next((str(value) for name, value in key.items() if name.lower() == "sex"), "T")


def of_sex(tables: Members[Rates], sex: str) -> Rates | None:
    """That sex's table, or else the one for both."""
    return next((tables[name] for name in (sex, "T", UNNAMED) if name in tables), None)


def named_q(tables: Members[Rates], sex: str, own: Rates, age_shift: int = 0) -> Floats:
    """The named table's `q` in each cell of `own`, at an age that many years older.

    It is NaN at the ages that the named table lacks, and where `own` ends.
    """
    if (table := of_sex(tables, sex)) is None:
        raise MethodError(
            f"the named table is of sex {' and '.join(tables)}, and not {sex}; give that one too"
        )
    if table.by_year and not own.by_year:
        raise MethodError("the named table is by year, and the rates are not; keep one year of it")
    return np.where(own.q < 1, q_at(table, own.age + age_shift, own.year), np.nan)


def q_at(table: Rates, age: Ints, year: Ints) -> Floats:
    """NaN at an age that it lacks. An age's first and last years serve the years beyond them."""
    table.require_single_ages()
    ages, years = span(table.age), span(table.year)
    matrix = table.matrix(table.q, ages, years, "year", np.nan)
    has_rate = ~np.isnan(matrix)
    latest = np.maximum.accumulate(np.where(has_rate, np.arange(len(years)), 0), axis=1)
    matrix = np.take_along_axis(matrix, np.maximum(latest, has_rate.argmax(axis=1)[:, None]), 1)
    row, column = age - ages[0], (year - years[0]).clip(0, len(years) - 1)
    return np.where(
        (row >= 0) & (row < len(ages)), matrix[row.clip(0, len(ages) - 1), column], np.nan
    )


def on_basis(tables: Members[Rates], basis: Basis, age_shift: int = 0) -> Floats:
    """`named_q` for the members' table and then the spouses', as `basis.mu` has them."""
    sex = sex_of(basis.key)
    pairs = zip((sex, _OTHER_SEX.get(sex, sex)), basis.tables, strict=False)
    return np.concatenate([named_q(tables, sex, own, age_shift) for sex, own in pairs])


def own_q(basis: Basis) -> Floats:
    return np.concatenate([table.q for table in basis.tables])
