-- One row per key, method, scenario, age and year: the closed table of each row of `scenarios`.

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
sexes as (
    select distinct sex, basis from {{ ref("valuation_points") }}
    where basis in (select basis from ({{ rates_with_basis(ref("mortality_table")) }}))
),

open_tables as (
    select * exclude (open_table) replace (
        if(
            method = 'coale_kisker' and sex = 'F',
            json_merge_patch('{"mu_110": 0.8}', scenario_options)::varchar,
            scenario_options
        ) as scenario_options
    )
    from ({{ rates_with_basis(ref("open_tables")) }}) natural join sexes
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
    select * exclude (scenario_options, width, last_year, cohort, mu)
    from close_each('open_tables', options := 'scenario_options', on_error := 'skip')
    union all by name
    select * exclude (scenario_options, open_table)
    from ({{ rates_with_basis(ref("mortality_table")) }}) natural join sexes, choices
    where method = 'chosen' {{- " and open_table is null" if qxdb_follows() }}
    {% if qxdb_has("closure") %}
    union all by name
    select * exclude (mu) from ({{ qxdb_closed("as_chosen", {"on_error": "'skip'"}) }})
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
