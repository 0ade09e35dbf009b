-- One row per key, age and year: the national rates, fitted and projected by Lee-Carter.
-- The oldest ages are thin, and the last is often an open group: the closure replaces them.
{{ config(meta={"publish": true}) }}

with national as (
    select {{ reference_keys() }}, age, year, deaths, exposure
    from {{ ref("reference_table") }}
    where year >= {{ var("first_year") }} and age <= {{ var("last_age") }} and deaths is not null and exposure > 0
)

select {{ reference_keys() }}, age, year, mu, q, q_lower, q_upper
from project_gapc('national', model := 'lee_carter', horizon := {{ run_off_horizon("national") }})
