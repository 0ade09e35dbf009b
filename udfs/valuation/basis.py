"""The assumptions of a valuation: the tables of the members and their spouses, and the terms."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import MethodError
from ..sql.declaration import sql_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, Ints, Rates
from ..vocabulary import MAX_AGE
from .legs import groups
from .terms import TERMS, AnnuityTerms, Terms

# The spouses' rates, under the member's sex, for the models and the movement alike. `rates` is a
# study's own spouse_table if `is_own`, and otherwise the members' table. Of a table with a line for
# each age at issue, the line of the youngest is ultimate at a spouse's age.
sql_function("""
    __qxdb_spouse_rates(rates, is_own, segments) as table
    select
        if(sex = 'F', 'M', 'F') as sex,
        columns(lambda __c: __c = 'age' or __qxdb_is_key(__c) and __c != '__qxdb_all'
            and not regexp_matches(lower(__c), '^(sex$|(q|deaths|exposure|initial_exposure)_)')
            and (lower(__c) != 'issue_age' or list_contains(segments, 'issue_age'))
            and (lower(__c) != 'basis' or not is_own)),
        coalesce(year, cohort + age) as year,
        arg_min(coalesce(q, 1 - exp(-mu)), coalesce(try_cast(issue_age as double), 0)) as q
    from (
        select *, 0 as __qxdb_all from query_table(rates)
        union all by name
        select null::integer as year, null::integer as cohort, null::integer as issue_age,
            null::double as q, null::double as mu
        where false
    ) natural join (values (0, 'F'), (0, 'M')) as __qxdb_sexes (__qxdb_all, sex)
    group by all
""")


@dataclass(frozen=True)
class Selection:
    """The factor on the force of mortality by age at issue and duration, and how scores fade."""

    table: Floats = field(default_factory=lambda: np.ones((MAX_AGE + 2, MAX_AGE + 2)))
    """Its last row, for the lives that are not select, and its last column are 1."""
    fading: Floats = field(default_factory=lambda: np.zeros(MAX_AGE + 1))
    """By age, the share of a life's score that counts."""

    @classmethod
    def of(cls, issue_age: Ints, age: Ints, factor: Floats) -> "Selection":
        selection = cls()
        selection.table[issue_age, age - issue_age] = factor
        return selection

    def with_fading(self, age: Ints, fading: Floats) -> "Selection":
        """It is linear between these ages."""
        order = np.argsort(age)
        return replace(self, fading=np.interp(np.arange(MAX_AGE + 1), age[order], fading[order]))

    def fading_ahead(self, age: Ints, years: int) -> Floats:
        """By life and year ahead."""
        return np.asarray(self.fading[(age[:, None] + np.arange(years)).clip(0, MAX_AGE)])

    def factors(self, issue_age: Ints, duration: Ints, years: int) -> Floats:
        """By life and year ahead."""
        ahead = (duration[:, None] + np.arange(years)).clip(max=MAX_AGE + 1)
        return np.asarray(self.table[issue_age[:, None], ahead])


@dataclass(frozen=True)
class Basis:
    """All that the payments to the members of one key depend on."""

    rates: Rates
    spouse_rates: Rates | None = None
    """Of the other sex."""
    selection: Selection = field(default_factory=Selection)
    key: dict[str, Any] = field(default_factory=dict)
    terms: Terms = TERMS

    @classmethod
    def of_one_life(cls, rates: Rates, key: dict[str, Any], terms: AnnuityTerms) -> "Basis":
        return cls(rates, key=key, terms=Terms(**vars(terms)))

    @property
    def tables(self) -> list[Rates]:
        return [self.rates] if self.spouse_rates is None else [self.rates, self.spouse_rates]

    @property
    def mu(self) -> Floats:
        """Of the tables, end to end."""
        return np.concatenate([table.mu for table in self.tables])

    @property
    def longest_life(self) -> int:
        return max(int(np.ptp(table.age)) + 1 for table in self.tables)

    @property
    def is_male(self) -> bool:
        return any(name.lower() == "sex" and value == "M" for name, value in self.key.items())

    @property
    def proportion_married(self) -> float:
        return float(np.broadcast_to(self.terms.proportion_married, 2)[int(self.is_male)])

    @property
    def assumed_age_gap(self) -> int:
        return int(np.broadcast_to(self.terms.age_gap, 2)[int(self.is_male)])


def times(q: Floats, factor: float) -> Floats:
    """Every `q` but the last, multiplied. NaN stays NaN."""
    return np.where(q == 1, 1, np.minimum(factor * q, 1))


def shocked(rates: Rates, factor: float) -> Rates:
    return rates.with_q(times(rates.q, factor))


def _read_selection(rows: Rows, weights: Weights) -> Selection:
    if rows.has("cover_fading"):
        fades = rows.given["cover_fading"]
        ages, shares = rows.whole("age", 0, MAX_AGE)[fades], rows.values["cover_fading"][fades]
        return _read_selection(rows.take(np.flatnonzero(~fades)), weights).with_fading(ages, shares)
    issue_age, age = (rows.whole(name, 0, MAX_AGE) for name in ("issue_age", "age"))
    factor = rows.values["factor"]
    if not ((issue_age >= 0) & (age >= issue_age) & (factor > 0) & np.isfinite(factor)).all():
        raise MethodError(f"{rows.name} needs issue_age, an age from it on, and a positive factor")
    if len(groups(issue_age, age)[0]) < len(age):
        raise MethodError(f"{rows.name} has two rows for one issue_age and age; keep one")
    return Selection.of(issue_age, age, factor)


INPUT_KINDS[Selection] = InputKind(
    _read_selection,
    ("issue_age", "age", "factor", "cover_fading"),
    "A relation with `issue_age`, `age` and the `factor` on `mu` there; 1 where it has no row. "
    "Further rows may have `age` and `cover_fading`, the share of a `cover_score` that counts.",
)
