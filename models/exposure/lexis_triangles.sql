-- One row per sex, age, calendar year and year of birth with any exposure.
--
-- A spell is +1 from its first day on, and -1 from the day after its last. Each such event counts
-- for the rest of its own year, and for the whole of every later year, which running sums carry
-- along the cohort. A year has two triangles: before the birthday, and from it.
{{ config(meta={"publish": true}) }}

with
events as (
    select sex, birth_date, first_day as day, 1 as sign from {{ ref("spells") }}
    union all
    select sex, birth_date, last_day + 1, -1 from {{ ref("spells") }}
),

changes as (
    select
        sex,
        year(birth_date) as cohort,
        year(day) as year,
        sum(sign) as lives,
        sum(sign * (make_date(year(day) + 1, 1, 1) - day)) as days_left,
        sum(sign * greatest({{ birthday("birth_date", "year(day)") }} - day, 0)) as days_left_before,
        -- The days before the birthday in any common year, and in any leap year.
        sum(sign * ({{ birthday("birth_date", 2001) }} - date '2001-01-01')) as common_days_before,
        sum(sign * ({{ birthday("birth_date", 2000) }} - date '2000-01-01')) as leap_days_before
    from events
    group by all
),

cohort_years as (
    select sex, cohort, unnest(generate_series(min(year), max(year))) as year
    from changes
    group by sex, cohort
),

days as (
    select
        sex,
        cohort,
        year,
        {{ days_in_year("year") }} as year_length,
        coalesce(days_left, 0) + year_length * coalesce(sum(lives) over earlier, 0) as in_year,
        coalesce(days_left_before, 0) + coalesce(
            if(year_length = 366, sum(leap_days_before) over earlier, sum(common_days_before) over earlier),
            0
        ) as before_birthday
    from cohort_years left join changes using (sex, cohort, year)
    window earlier as (partition by sex, cohort order by year rows between unbounded preceding and 1 preceding)
),

triangles as (
    select sex, year - cohort - 1 as age, year, cohort, year_length, before_birthday as days from days
    union all
    select sex, year - cohort, year, cohort, year_length, in_year - before_birthday from days
),

each_death as (
    select
        sex,
        year(last_day) as year,
        year(birth_date) as cohort,
        year - cohort - (last_day < {{ birthday("birth_date", "year") }})::integer as age,
        {{ birthday("birth_date", "cohort + age + 1") }} - last_day - 1 as days_to_birthday
    from {{ ref("spells") }}
    where died
),

deaths as (
    select sex, age, year, cohort, count(*) as deaths, sum(days_to_birthday) as days_to_birthday
    from each_death
    group by all
)

select
    sex,
    age::integer as age,
    year::integer as year,
    cohort::integer as cohort,
    coalesce(deaths, 0) as deaths,
    days / year_length as exposure,
    (days + coalesce(days_to_birthday, 0)) / year_length as initial_exposure
from triangles left join deaths using (sex, age, year, cohort)
where days > 0
order by sex, year, age, cohort
