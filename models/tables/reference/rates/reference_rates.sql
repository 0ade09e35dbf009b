-- One row per key, age and year: the national rates, fitted and projected by Lee-Carter.
-- They come with no exposure, so every cell is given the same.
{{ config(meta={"publish": true}) }}

with
rates as ({{ single_reference() }}),

national as (
    select {{ reference_keys() }}, age, year, mu * 100000 as deaths, 100000 as exposure
    from rates
    where year >= {{ var("first_year") }} and age <= {{ var("last_age") }} and isfinite(mu)
)

select {{ reference_keys() }}, age, year, mu, q, q_lower, q_upper
from project_gapc('national', model := 'lee_carter', horizon := {{ run_off_horizon("national") }})
