-- One row per key, age and year. The reference has no trend to project, so every year has the
-- same rates: the table allows for no future improvement.
{{ config(meta={"publish": true}) }}

with
rates as ({{ single_reference() }}),

years as (
    select unnest(generate_series(
        year({{ setting("first_day") }}), {{ last_year_valued() }} + 132
    ))::integer as year
)

select {{ reference_keys() }}, age, years.year, mu, 1 - exp(-mu) as q
from rates, years
where mu is not null and rates.year is not distinct from (select max(year) from rates)
