-- One row per key, age and year: the reference, forecast with the help of its leaders, and split
-- into single ages. Any projections in the file come after the years kept here.
{{ config(meta={"publish": true}) }}

with
history as (
    from {{ ref("reference_table") }}
    where year >= {{ var("first_year") }} and coalesce(last_year, year) <= {{ var("last_year") }}
        and age + width <= {{ var("last_age") }} + 1 and mu is not null
),

leaders as (from {{ ref("leader_tables") }} where mu is not null),

forecast as (
    from project_composite(
        'history', 'leaders', horizon := {{ run_off_horizon("history") }}, method := 'catch_up'
    )
)

select {{ reference_keys() }}, age, year, mu, q from split_age_groups('forecast')
