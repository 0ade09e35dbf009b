-- One row per sex, segment, basis, age and year with a death: the sums and products over its days
-- that Kaplan-Meier and Nelson-Aalen need. Time in a cell is the days since the last birthday.
--
-- The lives at risk change when a spell starts or ends, and at the edges of a triangle, which
-- lives born on one day cross together.

{% set key = packed() %}

with
spells as materialized (select {{ key }}, birth_date, first_day, last_day, died, sign from {{ ref("signed_spells") }}),

events as not materialized (
    select
        {{ key }}, birth_date, sign, year(day) as year,
        day - {{ birthday("birth_date", "year") }} as from_birthday,
        day
    from (select *, first_day as day from spells union all select * replace (-sign as sign), last_day + 1 from spells)
),

births as (
    select {{ key }}, birth_date, year, sum(sign)::integer as change, sum(sign * (from_birthday < 0)::integer)::integer as early
    from events
    group by all
),

-- The lives born on one day who are observed as a year starts, reaches their birthday, and ends.
crossings as (
    select
        {{ key }}, year(birth_date) as cohort, year,
        (sum(change) over (partition by {{ key }}, birth_date order by year rows unbounded preceding))::integer as at_end,
        at_end - coalesce(change, 0) as at_start,
        at_start + coalesce(early, 0) as at_birthday,
        {{ birthday("birth_date", "year - 1") }} as last_birthday,
        {{ birthday("birth_date", "year") }} as birthday
    from (
        select {{ key }}, birth_date, unnest(generate_series(min(year), max(year))) as year
        from births
        group by {{ key }}, birth_date
    ) left join births using ({{ key }}, birth_date, year)
),

steps (sex{{ ", segment" if segments() }}, cohort, year, is_before, day, change, deaths) as (
    select
        {{ key }}, year(birth_date), year, from_birthday < 0,
        if(from_birthday < 0, day - {{ birthday("birth_date", "year - 1") }}, from_birthday), sign, 0
    from events
    union all select {{ key }}, cohort, year, true, make_date(year, 1, 1) - last_birthday, at_start, 0 from crossings
    union all select {{ key }}, cohort, year, true, birthday - last_birthday, -at_birthday, 0 from crossings
    union all select {{ key }}, cohort, year, false, 0, at_birthday, 0 from crossings
    union all select {{ key }}, cohort, year, false, make_date(year + 1, 1, 1) - birthday, -at_end, 0 from crossings
    union all
    select
        {{ key }}, year(birth_date), year(last_day), year(birth_date) + age < year(last_day),
        last_day - {{ birthday("birth_date", "year(birth_date) + age") }}, 0, sign
    from (select *, {{ age_on("last_day", "birth_date") }} as age from spells where died)
),

triangle_days as (
    select
        {{ key }}, (year - cohort - is_before::integer)::smallint as age, year::smallint as year, is_before,
        day::smallint as day, sum(change)::integer as change, sum(deaths)::integer as deaths
    from steps
    where change <> 0 or deaths <> 0
    group by all
),

cell_days as (
    select
        {{ key }}, is_period, age, year - (is_before and not is_period)::integer as cell_year, day,
        sum(deaths)::integer as d,
        sum(sum(change)::integer) over (partition by {{ key }}, is_period, age, cell_year order by day rows unbounded preceding)::double as n
    from triangle_days, (values (true), (false)) as bases (is_period)
    group by {{ key }}, is_period, age, cell_year, day
),

cells as (
    select
        {{ key }}, if(is_period, 'period', 'cohort') as basis, age::integer as age, {{ qxdb_cell_year("cell_year") }} as year,
        product(1 - d / n order by day) as survival,
        sum(d / (n * (n - d)) order by day) as greenwood,
        sum(d / n order by day) as nelson_aalen,
        sum(d / (n * n) order by day) as nelson_aalen_variance
    from cell_days
    where d > 0
    group by all
)

select {{ unpacked_keys() }}, * exclude ({{ key }}) from cells
