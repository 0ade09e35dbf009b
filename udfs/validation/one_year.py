"""What each source of next year's surprises does to a reserve, and to that year's payments."""

from collections import defaultdict
from typing import Any

import numpy as np

from ..errors import MethodError
from ..projection.improvement import Across
from ..projection.principal_revisions import Revisions
from ..results import Fit
from ..sql.declaration import table_function
from ..sql.kinds import UNNAMED, Members
from ..tables import Floats, Ints, Rates, sums
from ..valuation.basis import Basis, Selection
from ..valuation.benefits import Benefits
from ..valuation.cover import Cover, covering
from ..valuation.survival import Curves, Lives
from ..valuation.terms import TERMS, Interest, Terms
from ..vocabulary import Column
from .futures import path_values
from .revised_table import SHAPES

MOST_GAIN = 0.9
"""The most of a year's surprise that a fit is taken to believe. Some follow the last year whole."""
EFFECTS = (
    Column("reserve_source", "VARCHAR", "A source of surprise; the same one for every key."),
    Column("reserve_forecast", "DOUBLE", "What one standard deviation adds, by the forecast."),
    Column("reserve_table", "DOUBLE", "What it adds by the refit to the portfolio's deaths."),
    Column("reserve_deaths", "DOUBLE", "What it adds by those deaths themselves."),
    Column("reserve_variance", "DOUBLE", "That of the year's deaths by chance, in every row."),
    Column("reserve_third_moment", "DOUBLE", "Likewise, were each row's amounts all equal."),
)


class _Ways:
    """Paths for `path_values`: the table itself, then each sex's table revised in each way."""

    def __init__(
        self, tables: dict[str, Revisions], sexes: dict[bool, str], first_year: int
    ) -> None:
        self._tables, self._sexes, self._first_year = tables, sexes, first_year
        self._ways = len(next(iter(tables.values())).change)
        self.paths = 1 + len(tables) * self._ways

    def of(self, sex: str) -> slice:
        first = 1 + [*self._tables].index(sex) * self._ways
        return slice(first, first + self._ways)

    def factors(self, is_male: bool, age: Ints, year: Ints) -> Floats:
        """The first year will be past, so its rates no longer matter."""
        factors, sex = np.ones((len(age), self.paths)), self._sexes[is_male]
        is_later = (year > self._first_year)[:, None]
        factors[:, self.of(sex)] = np.exp(self._tables[sex].at(age, year) * is_later)
        return factors


@table_function(returns=EFFECTS, optional_key="sex")
def revision_effects(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    revisions: Members[Revisions],
    key: dict[str, Any],
    interest: Interest = 0.0,
    terms: Terms = TERMS,
    across: Across = "sex",
) -> Fit:
    """What each source of next year's surprises adds to the cost of the benefits.

    The sources are unrelated, and each is a standard normal. So the effects can be added over keys,
    and then their squares over sources. A source whose name starts with `chance` is a part of
    `reserve_variance`: the part of the year's deaths that the refit sees.

    [The one-year figure](../methods/one-year.md) has the method.
    """
    basis = Basis(rates, spouse_rates, selection, key, terms)
    cover, is_valued = covering(benefits, basis)
    benefits = benefits[is_valued]
    own = next((name for name in revisions if name in (UNNAMED, "FM"[basis.is_male])), None)
    if own is None:
        raise MethodError("revisions has no rows for this sex; give those of revise_table")
    other = next((name for name in revisions if name != own), own)
    sexes = {basis.is_male: own, not basis.is_male: other}
    tables = {sex: revisions[sex] for sex in sexes.values()}
    ways = _Ways(tables, sexes, benefits.year.min(initial=revisions[own].year + 1))
    values = path_values(cover, ways, interest)
    strain, dying = _strains(benefits, cover, interest)
    # The slope of the chance of a death against its log force.
    at_risk = benefits.amount * strain * -(1 - dying) * np.log1p(-dying.clip(max=1 - 1e-12))

    effects: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    for sex, table in tables.items():
        assert table.weight is not None
        by_change = values[ways.of(sex)] - values[0]
        by_deaths = table.surprise[:, table.rows(benefits.age)] @ at_risk * (sex == own)
        seen, refitted = table.surprise[-SHAPES:] * table.weight, by_change[-SHAPES:]
        for way, surprise in enumerate(table.surprise[:-SHAPES]):
            effects[f"shared {way + 1}"] += (
                by_change[way],
                refitted @ seen @ surprise,
                by_deaths[way],
            )
        # A fit that believes the share `gain` of a surprise has this error in its own level.
        gain = (seen * table.change[-SHAPES:, :, 0]).sum(axis=1).clip(0, MOST_GAIN)
        for shape, error in enumerate(np.sqrt(gain / (1 - gain))):
            effect = np.array([0, refitted[shape], by_deaths[shape - SHAPES]])
            effects[f"chance {sex} {shape + 1}"] += effect
            effects[f"level {sex} {shape + 1}"] += error * effect

    spread = benefits.squares * dying * (1 - dying) * strain**2
    size = np.divide(benefits.squares, benefits.amount, where=benefits.amount > 0, out=0 * spread)
    moments = spread.sum(), (spread * (1 - 2 * dying)) @ (size * strain)
    columns = [[*effects], *np.array([*effects.values()]).T, *np.outer(moments, [1] * len(effects))]
    return Fit(columns={column.name: found for column, found in zip(EFFECTS, columns, strict=True)})


def _strains(benefits: Benefits, cover: Cover, interest: Interest) -> tuple[Floats, Floats]:
    """For an amount of 1 in each row: what the member's death within the year adds to its cost,
    against survival, and the chance of that death."""
    basis = cover.basis
    legs, row = benefits.legs()
    [strain] = sums(row, Cover(legs, basis).strains(interest), size=len(benefits))
    members, curve = Lives.members(benefits).distinct()
    return strain, 1 - Curves(members, basis, 1).alive(basis.mu)[-1, curve, 0]
