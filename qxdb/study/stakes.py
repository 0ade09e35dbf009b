"""How much of the reserve rests on each rate of the table, and so on each finding about them.

A rate's *stake* is the share by which the reserve falls for each unit added to its `log mu`. It is
worked out for plain life annuities on the lives last observed, which is enough to rank by.
"""

from collections.abc import Iterator
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, leading
from qxdb.study.coverage import Row, Table, ages, run_of
from qxdb.udfs.validation.plausibility import BAND, NEGLIGIBLE

INTEREST = 0.02
FEWEST_LIVES = 0.5
"""A rate that fewer of today's lives are expected to reach is one where there are none."""
_RESTATED = {
    "falls_with_age": "Mortality is below that of the age before",
    "rises_with_time": "Mortality is above that of the year before",
    "female_above_male": "Women's mortality is above men's",
}


class Finding(NamedTuple):
    row: Row
    """Of `trends`. One about a region of the table is cut to the part that has lives."""
    effect: float
    """About what share of the whole reserve it is worth."""


class Stakes:
    def __init__(self, connection: DuckDBPyConnection, relation: str, experience: str) -> None:
        self._connection = connection
        table, cells = Table(connection, relation), Table(connection, experience)
        self.keys = [key for key in table.keys if key in cells.keys]
        self.are_known = table.is_rates and {"age", "year", "exposure"} <= {*cells.columns}
        amount = "exposure_amount" if "exposure_amount" in cells.columns else "exposure"
        keys = leading(self.keys)
        # By generation, the last year's cells are half observed.
        self._rates = f"""(
            with
            last as (select max(year) as __last from {experience}),
            lives as (
                select
                    {keys} year - age as __cohort,
                    max(exposure) as __lives, max({amount}) as __amount
                from {experience}, last where year >= __last - 1 group by all
            ),
            rates as (
                select {keys} age, year, year - age as __cohort, year - __last as __ahead,
                    -ln(1 - least(max(q), 1 - 1e-9)) as __mu
                from {table.rates}, last where q > 0 and year > __last group by all
            ),
            paid as (
                select
                    *, exp(__mu - sum(__mu) over earlier) as __alive,
                    __amount * __alive / pow({1 + INTEREST}, __ahead) as __paid
                from rates left join lives using ({keys} __cohort)
                window earlier as (partition by {keys} __cohort order by age)
            )
            select
                {keys} age, year, __ahead, ln(__mu) as __log, __lives * __alive as __lives,
                __mu * (sum(__paid) over later - __paid) / sum(__paid) over () as __stake
            from paid window later as (partition by {keys} __cohort order by age desc)
        )"""

    def by_age(self) -> list[Row]:
        """The keys, `age` and `stake`, over all years."""
        if not self.are_known:
            return []
        return self._rows(f"""
            select {leading(self.keys)} age, sum(__stake) as stake
            from {self._rates} where isfinite(__stake) group by all
        """)

    def findings(self, trends: str) -> Iterator[Finding]:
        """Those of `trends` that bear on some lives, from the largest effect."""
        own = Table(self._connection, trends).keys
        others = [key for key in self.keys if key != "sex"]
        keys, segments = leading(self.keys), leading(others)
        same = "".join(
            f"r.{key}::varchar is not distinct from f.{key}::varchar and "
            for key in map(identifier, (key for key in others if key in own))
        )
        his = "null::double"
        if "sex" in self.keys:
            same += "r.sex = coalesce(f.sex, 'F') and "
            his = f"max(__log) filter (sex = 'M') over (partition by {segments} age, year)"
        rows = self._rows(f"""
            with
            f as (select *, row_number() over () as __finding from {trends} where finding notnull),
            r as (
                select
                    *, __log - {his} as __over_men,
                    __log - lag(__log) over in_time as __rise,
                    __log - min(__log) over in_time as __risen,
                    lag(__log) over in_age - __log as __fall,
                    max(__log) over in_age - __log as __fallen
                from {self._rates}
                window
                    in_time as (partition by {keys} age order by year),
                    in_age as (partition by {keys} year order by age)
            ),
            cells as (
                select
                    __finding, r.age, r.year, __stake,
                    case indicator
                        when 'rises_with_time' then exp(__rise) - 1
                        when 'falls_with_age' then 1 - exp(-__fall)
                        when 'female_above_male' then exp(__over_men) - 1
                    end as __size,
                    case indicator
                        when 'rises_with_time' then __risen
                        when 'falls_with_age' then __fallen
                        when 'female_above_male' then greatest(__over_men, 0)
                        when 'jump' then abs(value)
                        when 'step' then abs(value)
                        else abs(value - benchmark) * least(__ahead, {BAND})
                    end as __excess,
                    __size > {NEGLIGIBLE} and r.year <= f.last_year as __is_wrong
                from f join r on {same} r.age between f.age and f.last_age
                where __lives >= {FEWEST_LIVES}
            )
            from f join (
                select
                    __finding, sum(__stake * __excess) as __effect,
                    max(__size) filter (__is_wrong) as __most,
                    [min(age) filter (__is_wrong), max(age) filter (__is_wrong)] as __ages,
                    [min(year) filter (__is_wrong), max(year) filter (__is_wrong)] as __years
                from cells group by all
            ) using (__finding)
            where isfinite(__effect) order by round(__effect, 9) desc, finding
        """)
        for row in rows:
            if row["indicator"] not in _RESTATED:
                yield Finding(row, row["__effect"])
            elif row["__most"]:
                yield Finding(_where_there_are_lives(row), row["__effect"])

    def _rows(self, query: str) -> list[Row]:
        return list(self._connection.sql(query).to_arrow_table().to_pylist())


def _where_there_are_lives(row: Row) -> Row:
    place = dict(zip(("age", "last_age"), row["__ages"], strict=True))
    place |= dict(zip(("year", "last_year"), row["__years"], strict=True))
    said = f"{_RESTATED[row['indicator']]}, by up to {row['__most']:.1%}"
    said += f", at {ages(*row['__ages'])}, in {run_of(*row['__years'])}"
    return row | place | {"value": row["__most"], "finding": said}
