{# The closed table of each row of `scenarios`. If `reached`, only its cells that the lives in force
   can reach, and those of old_age_rates: the others are most of it. #}
{% macro qxdb_scenario_tables(reached) -%}
{%- set first_year, last_cohort = "(select first_year from reach)", "(select last_cohort from reach)" -%}
{%- set is_wanted = "true" if not reached else
    "(age in (100, 110, 120) or coalesce(year >= %s, true) and coalesce(year - age <= %s, true))" % (first_year, last_cohort) -%}
with
choices as (
    select
        method, scenario, open_table,
        coalesce(options::varchar, '{}') as scenario_options,
        coalesce(q_factor, 1) as scenario_q_factor,
        coalesce(extra_deaths, 0) as scenario_deaths
    from {{ ref("scenarios") }}
),

-- Those of valued_points, which a new rate of interest would build again.
points as (
    from {{ ref("valuation_points") }}
    where basis in (select basis from ({{ rates_with_basis(ref("mortality_table")) }}))
),

sexes as (select distinct sex, basis from points),

reach as (
    select
        if({{ setting("extend_last_year") }}, null, min(year) - 2) as first_year,
        if({{ "true" if qxdb_by_benefit() else setting("extend_last_year") }}, null, max(year - age)) as last_cohort
    from points
),

open_tables as ({{ rates_with_basis(ref("open_tables")) }}),

closures as (
    select * replace (
        if(
            method = 'coale_kisker' and sex = 'F',
            json_merge_patch('{"mu_110": 0.8}', scenario_options)::varchar,
            scenario_options
        ) as scenario_options
    )
    from (select distinct {{ key_columns() }} from ({{ rates_with_basis(ref("open_tables")) }})) natural join sexes
    join choices using (open_table)
    where method != 'chosen'
),

as_chosen as (
    select * exclude (open_table, scenario_options)
    from ({{ rates_with_basis(ref("open_tables")) }}) natural join sexes
    join choices using (open_table)
    where method = 'chosen'
),

tables as (
    select * exclude (scenario_options, open_table)
    from close_by_each('closures', 'open_tables', options := 'scenario_options', on_error := 'skip'
        {%- if reached %}, first_year := {{ first_year }}, last_cohort := {{ last_cohort }}, whole_ages := [100, 110, 120]{% endif %})
    union all by name
    select * exclude (scenario_options, open_table)
    from ({{ rates_with_basis(ref("mortality_table")) }}) natural join sexes, choices
    where {{ is_wanted }} and method = 'chosen' {{- " and open_table is null" if qxdb_follows() }}
    {% if qxdb_has("closure") %}
    union all by name
    select * exclude (mu) from ({{ qxdb_closed("as_chosen", {"on_error": "'skip'"}) }})
    where {{ is_wanted }}
    {% endif %}
),

with_deaths as (
    from tables where scenario_deaths = 0
    union all by name
    select * exclude (scenario_factor) replace (1 - (1 - q) ^ scenario_factor as q)
    from (from tables where scenario_deaths != 0) natural join {{ ref("death_sensitivities") }}
)

select * exclude (scenario_q_factor, scenario_deaths) replace (if(q < 1, least(q * scenario_q_factor, 1), 1) as q)
from with_deaths
{%- endmacro %}
