-- One row per key, single age and year of the reference that its forecast is made from.
-- The oldest ages are thin, and the last is often an open group. More than 50 years would bring in
-- wars and a past era. But they reach back to first_day.
-- dbt's vars first_year and last_age replace both limits.

with
limits as (
    select
        {{ var("first_year", "least(max(year) - 49, year(" ~ setting("first_day") ~ "))") }} as first_year,
        {{ var("last_age", "least(95, max(age) - 1)") }} as last_age
    from {{ ref("reference_table") }}
),

kept as (
    from (from ({{ single_reference() }}) union all by name select null as deaths, null as exposure where false)
    where year >= (select first_year from limits) and age <= (select last_age from limits) and isfinite(mu)
),

-- Counts say more than rates, but they serve only if every cell has them.
counts as (select bool_and(deaths + exposure is not null) as in_every_cell from kept)

select
    {{ reference_keys() }}, age, year,
    if((from counts), deaths, null)::double as deaths,
    if((from counts), exposure, null)::double as exposure,
    mu
from kept
