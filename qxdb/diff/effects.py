"""What a change of table means at the ages where the portfolio is, for `qxdb diff`."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qxdb.movement.valuations import BASIS, Valuation
from qxdb.sql_text import leading, text
from qxdb.udfs.vocabulary import VOCABULARY

USUAL_AGE = 65
SHARES = 0.1, 0.5, 0.9
"""Of the amounts, below each age that is shown."""


class Focus(NamedTuple):
    """Where two tables are compared, and on what terms."""

    ages: list[int]
    year: int
    terms: dict[str, Any]
    is_portfolio: bool


def focus(valuation: Valuation, last_year: int) -> Focus:
    """The ages of those in force; or failing that, of the exposure; or else the usual one."""
    terms: dict[str, Any] = {"interest": 0.02}
    weights = None
    if valuation.is_readable:
        last_year = valuation.day.year
        if valuation.has("run_off"):
            terms = {"interest": valuation.interest, **vars(valuation.terms)}
    if valuation.has(BASIS, "age", "amount", "reserve_group", "reserve_spouse"):
        weights = f"""
            select age, sum(greatest(amount, 0)) as weight from ({valuation.query(BASIS)})
            where reserve_group = 'in_force' and reserve_spouse = 'none' group by age"""
    elif valuation.has("experience", "age", "year", "exposure"):
        weights = f"""
            select age, sum(exposure) as weight from (
                from ({valuation.query("experience")})
                qualify year is not distinct from max(year) over ()
            ) group by age"""
    query = f"""
        select distinct min(age) from (
            select age, sum(weight) over (order by age) / sum(weight) over () as below
            from ({weights}) where weight > 0
        ), unnest({list(SHARES)}) as shares (share)
        where below >= share group by share order by 1"""
    ages = [age for (age,) in valuation.connection.execute(query).fetchall()] if weights else []
    return Focus(ages or [USUAL_AGE], last_year, terms, bool(ages))


def queries(table: str, columns: Sequence[str], at: Focus) -> Iterator[tuple[str, str]]:
    """Each figure's heading, with a place for the age, and its query by age, key and year."""
    interest, terms = at.terms["interest"], at.terms
    options = "".join(
        f", {name} := {text(terms[name]) if isinstance(terms[name], str) else terms[name]}"
        for name in ("interest", "indexation", "timing", "frequency", "extend")
        if name in terms
    )
    rate = "on the yield curve" if isinstance(interest, list) else f"{100 * interest:g}%"
    keys = leading(column for column in columns if column not in VOCABULARY)
    ages = ", ".join(map(str, at.ages))
    for heading, figure, call in (
        ("Annuity at {}, " + rate, "annuity", f"annuity('__rates'{options})"),
        ("Life expectancy at {}, period", "e_complete", "life_table('__rates', along := 'year')"),
        ("Life expectancy at {}, cohort", "e_complete", "life_table('__rates', along := 'cohort')"),
    ):
        rows = f"from {call} where age in ({ages}) and {figure} is not null"
        yield heading, f"with __rates as ({table}) select age, {keys} year, {figure} {rows}"
