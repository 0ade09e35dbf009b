"""What is counted in a share of the holders, once its records are made."""

from .records import UNEXPLAINED

RISE_STEPS = 1000
"""A policy's rise is classed by the logarithm of its ratio, in this many steps to the unit."""

MOVEMENTS = f"""
    -- Lives by the number of the snapshot that opens the period. Each movement is counted on its
    -- own, so their adding up is a check. The age is that reached in the snapshot's year.
    with
    listed_lives as (select distinct life, period, birth_date from records where is_listed),
    in_force as (
        select period, year(birth_date) as born, count(*) as lives from listed_lives group by all
    ),
    arrivals as (
        select
            life, birth_date, period - is_listed::integer as period, bool_or(is_first) as is_first
        from records
        where is_start and period - is_listed::integer > 0
        group by all
    ),
    new_or_back as (
        select
            period, birth_date,
            if(
                period = min(period) over (partition by life)
                    and life not in (select life from records where is_listed and period = 1),
                'new_lives',
                'returns'
            ) as movement
        from arrivals anti join listed_lives using (life, period)
    ),
    departures as (
        select
            life, birth_date, period,
            max({{'dies': dies, 'day': last_day, 'is_known': cause <> '{UNEXPLAINED}'}}) as last
        from records
        where cause is not null
        group by all
    ),
    gone as (
        select
            period, birth_date,
            case
                when last.dies then 'deaths'
                when last.is_known then 'other_exits'
                else 'unexplained_exits'
            end as movement
        from departures as d
        anti join listed_lives as l on (l.life, l.period) = (d.life, d.period + 1)
    ),
    counted as (
        select period, born, 'opening' as movement, lives from in_force
        union all
        select period - 1, born, 'closing', lives from in_force
        union all
        select period, year(birth_date), movement, count(*)
        from (from new_or_back union all from gone)
        group by all
    )
    select day, year(day) - born as age, movement, lives
    from counted join snapshots on snapshot = period
    where next_day is not null or movement = 'opening'
"""

RISES = f"""
    -- The policies that are in two consecutive snapshots, by the later one's day.
    select
        day,
        round({RISE_STEPS} * ln(units / had_units))::integer as step,
        count(*) as policies,
        sum(had_units) as units_before,
        sum(units) as units_after
    from stays join snapshots using (snapshot)
    where units > 0 and had_units > 0
    group by all
"""

DEATHS = """
    select last_day as day, is_date_assumed, count(distinct life) as deaths
    from records
    where is_counted
    group by all
"""

REMOVALS = """
    select snapshots.day, death_date, count(*)
    from (
        select life, min(day) as death_date from endings
        where is_death and not is_undated
        group by all
    )
    join (select life, max(last) + 1 as snapshot from runs where not came_and_went group by all)
        using (life)
    join snapshots using (snapshot)
    group by all
"""

_NEVER_OBSERVED = """
    select count(distinct holder) from share
    where ends and {0} and holder not in (select holder from records)
        and holder not in (select holder from ended_runs where not came_and_went)
"""
_LISTED_LATER = """
    select count(distinct life) from ended_runs join snapshots on snapshot = last
    where not came_and_went and {0}
"""
FINDINGS = {
    "deaths_of_lives_not_listed": _NEVER_OBSERVED.format("is_death"),
    "exits_of_lives_not_listed": _NEVER_OBSERVED.format("not is_death"),
    "deaths_after_exit": """
        select count(distinct life) from endings
        where is_death and life in (select life from records)
            and life not in (select life from records where dies)
    """,
    "deaths_before_entry": "select count(*) from too_early",
    "lives_with_several_deaths": """
        select count(*) from (
            select life from endings where is_death and not is_undated
            group by all having min(day) < max(day)
        )
    """,
    "lives_listed_after_death": _LISTED_LATER.format("ends_in_death and ending_day <= day"),
    "lives_listed_after_exit": _LISTED_LATER.format("not ends_in_death and ending_day < day"),
    "exit_dates_assumed": "select count(distinct life) from records where is_date_assumed",
    "birth_dates_corrected": (
        "select count(distinct life) from lives where birth_date <> life_birth_date"
    ),
    "sexes_corrected": "select count(distinct life) from lives where sex <> life_sex",
    "rows_repeated_in_snapshot": "select sum(copies - 1) from listed",
    "ids_repeated_in_snapshot": "select count(distinct (life, policy)) from runs where parts > 1",
    "rejected_rows_held_over": "select count(*) from held_over",
    "entries_after_snapshot": "select count(distinct life) from records where enters_later",
    "entries_before_earlier_snapshot": (
        "select count(*) from records where is_first and entered_earlier"
    ),
    "issues_assumed": "select count(*) from records where is_start and is_issue_assumed",
    "records_without_amount": "select count(distinct (life, policy)) from records where amount = 0",
    "deaths_without_amount": "select count(*) from records where is_counted and amount = 0",
}
"""Rows of `data_quality`. `qxdb/study/findings.py` has their words."""

IN_TWO_FILES = """
    select day, count(*) as policies, count(*) filter (is_in_two_files) as in_two_files
    from stays join snapshots using (snapshot)
    group by all
"""
