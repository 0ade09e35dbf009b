-- One row per key, age at issue, age and year. Each line runs through its select years, and then
-- the ultimate rates to the last age.
{{ config(meta={"publish": true}) }}

with
ultimate as (
    select {{ key_columns() }}, age, year, coalesce(mu, -ln(nullif(1 - q, 0)), 'infinity') as __mu, 0 as __all
    from (from {{ qxdb_final_rates() }} union all by name select null::integer as year, null::double as mu where false)
),

factors as (select *, 0 as __all from {{ ref("select_factors") }}),

lines as (
    select distinct * exclude (age, factor) from factors
    {% if qxdb_parent("policy_years") %}
    where issue_age between (select min(issue_age) from {{ ref("policy_years") }}) and (select max(issue_age) from {{ ref("policy_years") }})
    {% endif %}
),

rates as (
    select * exclude (__all, __mu, factor), __mu * coalesce(factor, 1) as mu
    from ultimate natural join lines natural left join factors
    where age >= issue_age
)

select {{ key_columns() }}, age, year, mu, 1 - exp(-mu) as q
from rates
order by all
