"""What a study's dates and its table leave out, and why. The summary and the report both say it."""

from collections.abc import Iterator, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.sql_text import leading
from qxdb.udfs.vocabulary import is_key

Row = dict[str, Any]
MERGING = "To merge or rename segments, set segment_codes in study.yml, and leave experience.sql"
_OUTSIDE = {
    "young": "at {ages}, below its first age",
    "old": "at {ages}, past its last age",
    "early": "{when} {years}, before its first year",
    "late": "{when} {years}, after its last year",
    "elders": "born in {cohorts}, before its first generation",
    "gap": "at {ages} in {years}, where it has gaps",
    "key": "in a sex or segment that it lacks",
}


class Table:
    """A model that a user may have written, so that any column can be absent."""

    def __init__(self, connection: DuckDBPyConnection, relation: str) -> None:
        self.columns = [name.lower() for name in connection.sql(f"from {relation}").columns]
        self.keys = list(filter(is_key, self.columns))
        self.is_rates = "age" in self.columns and bool({"q", "mu"} & {*self.columns})
        self.rates = f"""(
            select * replace (coalesce(year, cohort + age) as year, coalesce(q, 1 - exp(-mu)) as q)
            from (
                from {relation} union all by name
                select null::int as year, null::int as cohort, null::double as q, null::double as mu
                where false
            )
        )"""


def run_of(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def ages(first: int, last: int) -> str:
    return f"age{'s' * (first < last)} {run_of(first, last)}"


def past_the_dates(portfolio: Sequence[Row]) -> Iterator[str]:
    """From the rows of `portfolio`. Those of an earlier release lack the counts."""

    def counted(column: str, one: str, several: str) -> list[str]:
        count = sum(row.get(column) or 0 for row in portfolio)
        return [f"{count:,} {several if count > 1 else one}"] * bool(count)

    if before := counted("deaths_before_start", "death", "deaths"):
        yield f"{before[0]} before the study's start, {portfolio[0]['first_day']}"
    after = counted("deaths_after_end", "death", "deaths")
    if after := after + counted("entries_after_end", "entry", "entries"):
        yield f"{' and '.join(after)} after the study's end, {portfolio[0]['last_day']}"


def deaths_outside(connection: DuckDBPyConnection, experience: str, relation: str) -> str:
    """How many deaths have no rate, for each cause: `12 at ages 20 to 49, below its first age`."""
    cells, table = Table(connection, experience), Table(connection, relation)
    if not table.is_rates or not {"age", "deaths"} <= {*cells.columns}:
        return ""
    keys = leading(key for key in table.keys if key in cells.keys)
    found = connection.execute(
        f"""
        with
        rates as (select {keys} age, year, 0 as __all from {table.rates} where q < 1),
        by_year as (select count(year) > 0 as __by_year from rates),
        died as (
            select {keys} age, if(__by_year, year, null) as year, deaths, 0 as __all
            from {cells.rates}, by_year where deaths > 0
        ),
        ends as (
            select
                {keys} __all, min(age) as __young, max(age) as __old, min(year) as __early,
                max(year) as __late, min(year - age) as __elders
            from rates group by all
        )
        select
            case
                when __young is null then 'key'
                when age < __young then 'young'
                when age > __old then 'old'
                when year < __early then 'early'
                when year > __late then 'late'
                when year - age < __elders then 'elders'
                else 'gap'
            end,
            sum(deaths), min(age), max(age), min(year), max(year), min(year - age), max(year - age)
        from (
            from (select * replace (coalesce(year, 0) as year) from died)
            anti join (select * replace (coalesce(year, 0) as year) from rates)
            using ({keys} age, year)
        )
        left join ends using ({keys} __all)
        group by 1 order by 2 desc, 1
        """
    ).fetchall()
    # By generation, a cell's year is that of the birthday, and may be the one before the death's.
    by_birth = f"from {experience} where basis = 'cohort' limit 1"
    is_by_birth = "basis" in cells.keys and connection.execute(by_birth).fetchall()
    return "; ".join(
        f"{deaths:,.0f} "
        + _OUTSIDE[cause].format(
            when="whose last birthday was in" if is_by_birth else "in",
            ages=ages(*ends[:2]),
            years=run_of(*ends[2:4]),
            cohorts=run_of(*ends[4:]),
        )
        for cause, deaths, *ends in found
    )


def why_no_expectancy(along: str, age: int, year: int) -> str:
    """Why the table gives no life expectancy in the year that a reader would look for."""
    if along == "year":
        return f"in {year} the table lacks some of the ages from {age} to its end"
    return f"the table does not follow those aged {age} in {year} to its last age"


def valued(reserve: Row) -> float | None:
    """The reserve of the lives that could be valued; None if that says nothing."""
    if reserve["lives_not_valued"] and not reserve["reserve_of_valued"]:
        return None
    return float(reserve["reserve_of_valued"])


def reserve_in_words(reserve: Row) -> str:
    """Of a row of `reserves`. One that is unknown must never read as 0."""
    if (figure := valued(reserve)) is None:
        return "unknown"
    return "at least " * bool(reserve["lives_not_valued"]) + f"{figure:,.0f}"


def interest_in_words(interest: object) -> str:
    """Of the setting, which is one rate or a curve."""
    rates = interest if isinstance(interest, list) else [interest]
    is_flat = len(rates) == 1 and isinstance(rates[0], int | float)
    return f"at {100 * rates[0]:g}%" if is_flat else "on the yield curve"


def reference_ends_early(connection: DuckDBPyConnection, reference: str, last_year: int) -> str:
    """Of a reference as it was read, if it has several years and none as late as the study's."""
    columns = Table(connection, reference).columns
    if "year" not in columns:
        return ""
    last = "coalesce(last_year, year)" if "last_year" in columns else "year"
    [(start, end)] = connection.execute(
        f"select min(year), max({last}) from {reference}"
    ).fetchall()
    if start is None or not start < end < last_year:
        return ""
    return (
        f"ends in {end}, before the study does, so it has seen nothing of "
        f"{run_of(end + 1, last_year)}. Give a later one if there is one"
    )


def valued_twice(connection: DuckDBPyConnection, reserves: Sequence[Row], lives: str) -> str:
    """Of a segment that the table has and the records in `lives` do not, as after renaming one."""
    names = list(reserves[0]) if reserves else []
    keys = names[: names.index("valuation_date")] if "valuation_date" in names else []
    known = Table(connection, lives).keys
    added = [k for k in keys if k.lower() not in known and len({row[k] for row in reserves}) > 1]
    return (
        f"the table is by {', '.join(added)} but the records are not, so each life is valued under "
        f"every value: do not add up these reserves. {MERGING} as it was"
    ) * bool(added)
