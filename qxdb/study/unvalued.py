"""Why some lives have no reserve. The summary and the report both say it."""

from collections.abc import Iterator, Sequence

from duckdb import DuckDBPyConnection

from qxdb.ingest.errors import listing, quoted
from qxdb.sql_text import leading
from qxdb.study.coverage import MERGING, Row, Table

_CAUSES = {
    "young": "the table starts at age {young}, and some are younger. Check their dates of birth, "
    "or give a reference that has their ages",
    "old": "the table ends at age {old}, and some are older. Check their dates of birth, and "
    "whether their deaths are missing",
    "early": "the table starts in {early}, after the valuation date",
    "elders": "the table's first generation is that of {elders}, and some were born before it",
    "open": "the table stops at age {old} before everyone has died. Set closure in study.yml",
    "late": "the table ends in {late}, before they do. To keep that year's rates, set "
    "extend_last_year: true",
    "gap": "the table has a gap in the ages or years that they will pass through",
}
_OF_SPOUSES = (
    "the spouses' table lacks the sex, an age or a year of their spouses. Check the spouses' "
    "dates of birth, or give a spouse_table"
)
_UNKNOWN = "the table lacks an age or a year that they or their spouses need"


def why_not_valued(
    connection: DuckDBPyConnection,
    reserves: Sequence[Row],
    relation: str,
    lives: str | None,
    is_extended: bool,
) -> Iterator[str]:
    """Sentences, from the rows of `reserves` and the final table. `lives` has the keys, `age` and
    `year` of some lives in force, among them all those that are not valued."""
    short = [row for row in reserves if row["lives_not_valued"]]
    if not short:
        return
    table = Table(connection, relation)
    keys = [key for key in table.keys if key in short[0]]
    query = f"select distinct {leading(keys)} 0 from {relation}"
    held = [dict(zip(keys, row, strict=False)) for row in connection.execute(query).fetchall()]
    absent = [row for row in short if {key: row[key] for key in keys} not in held]
    if absent:
        yield f"{_count(absent)} not valued, as {_lacking_keys(absent, keys, held)}"
    if others := [row for row in short if row not in absent]:
        causes = [_UNKNOWN]
        if lives and table.is_rates:
            causes = _gaps(connection, table, lives, others, is_extended) or [_OF_SPOUSES]
        yield f"{_count(others)} not valued, as {'. Also, '.join(causes)}"


def _lacking_keys(absent: Sequence[Row], keys: Sequence[str], held: Sequence[Row]) -> str:
    """The keys with a value that the table never has; or else it lacks only the combination."""
    lacking, merging = set(), ""
    for row in absent:
        named = [key for key in keys if all(row[key] != own[key] for own in held)]
        named = named or [key for key in keys if key != "basis"]
        lacking.add(" with ".join(f"{key} {quoted(str(row[key]))}" for key in named))
        if set(named) - {"sex", "basis"}:
            merging = f". {MERGING} as it was"
    return f"the records have {listing(sorted(lacking), 4)} but the table does not{merging}"


def _gaps(
    connection: DuckDBPyConnection,
    table: Table,
    lives: str,
    short: Sequence[Row],
    is_extended: bool,
) -> list[str]:
    """What keeps the members' own table from following them until they die."""
    own = Table(connection, lives).keys
    names = [key for key in table.keys if key in own and key in short[0] and key != "basis"]
    keys = leading(names)
    found = connection.execute(
        f"""
        with
        rates as (
            select {keys} age, year, coalesce(year - age, 0) as __cohort, max(q) as q, 0 as __all
            from {table.rates} where q is not null group by all
        ),
        ends as (
            select
                {keys} __all, min(age) as __young, max(age) as __old, min(year) as __early,
                max(year) as __late, min(__cohort) as __elders, max(q) = 1 as __is_closed
            from rates group by all
        ),
        starts as (
            select distinct {keys} __all, age as __age, year as __year,
                if(__early is null, 0, year - age) as __cohort
            from (select *, 0 as __all from {lives}) join ends using ({keys} __all)
        ),
        paths as (
            select
                {keys} __all, __age, __year, __cohort,
                count(q) filter (age >= __age) = max(age) - __age + 1 as __is_whole,
                max(q) = 1 as __ends, max(year) as __last_year
            from starts left join rates using ({keys} __all, __cohort)
            group by {keys} __all, __age, __year, __cohort
        )
        select distinct
            case
                when __age < __young then 'young'
                when __age > __old then 'old'
                when __year < __early then 'early'
                when __cohort < __elders then 'elders'
                when not __is_closed then 'open'
                when __is_whole and __ends then null
                when __year > __late or __is_whole and __last_year = __late
                    then if({is_extended}, null, 'late')
                else 'gap'
            end,
            __young, __old, __early, __late, __elders, {keys}
        from paths join ends using ({keys} __all)
        order by all
        """
    ).fetchall()
    wanted = {tuple(str(row[key]) for key in names) for row in short}
    said = {
        cause: _CAUSES[cause].format(young=young, old=old, early=early, late=late, elders=elders)
        for cause, young, old, early, late, elders, *key in found
        if cause and tuple(map(str, key)) in wanted
    }
    return [said[cause] for cause in _CAUSES if cause in said]


def _count(reserves: Sequence[Row]) -> str:
    count = sum(row["lives_not_valued"] for row in reserves)
    return f"{count:,} lives are" if count > 1 else "1 life is"
