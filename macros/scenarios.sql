{# The rows of `scenarios`, under names that no segment can have. #}
{% macro qxdb_scenarios() -%}
    select
        method,
        scenario,
        open_table,
        coalesce(options::varchar, '{}') as scenario_options,
        coalesce(q_factor, 1) as scenario_q_factor,
        coalesce(extra_deaths, 0) as scenario_deaths
    from {{ ref("scenarios") }}
{%- endmacro %}

{# A scenario's options for one sex's table. #}
{% macro qxdb_closure_options(is_female) -%}
    if(
        method = 'coale_kisker' and {{ is_female }},
        json_merge_patch('{"mu_110": 0.8}', scenario_options)::varchar,
        scenario_options
    )
{%- endmacro %}

{# A table's rates, for the sexes and the basis that are valued. #}
{% macro qxdb_valued_rates(relation) -%}
    from ({{ rates_with_basis(relation) }})
    natural semi join (select distinct sex, basis from {{ ref("qxdb_covered_points") }})
{%- endmacro %}

{# By sex, the closure that the user's own mortality_table was seen to call, if it was just one. #}
{% macro qxdb_own_closures() -%}
    {%- set call = {"closures": []} %}
    {%- do qxdb_call("closures", call) %}
    select null::varchar as sex, null::varchar as scenario_closure, null::varchar as scenario_options
    where false
    {%- for closure in call.closures %}
        union all
        select {{ closure | join(", ") }}
    {%- endfor %}
{%- endmacro %}

{# The closed table of each of these scenarios. #}
{% macro qxdb_scenario_tables(choices) -%}
    {%- set changes = qxdb_parent("qxdb_own_changes") %}
    with
        open_tables as ({{ qxdb_valued_rates(ref("open_tables")) }}),

        wanted as (from (select distinct {{ key_columns() }} from open_tables) join {{ choices }} using (open_table)),

        closures as (
            select * replace ({{ qxdb_closure_options("sex = 'F'") }} as scenario_options), method as scenario_closure
            from wanted
            where method != 'chosen'
            {% if changes and qxdb_follows() %}
                union all by name
                from (select * exclude (scenario_options) from wanted where method = 'chosen')
                natural join ({{ qxdb_own_closures() }})
            {% endif %}
        ),

        reclosed as (
            select * exclude (scenario_options, scenario_closure)
            from
                close_by_each(
                    'closures',
                    'open_tables',
                    method := 'scenario_closure',
                    options := 'scenario_options',
                    on_error := 'skip'
                )
        ),

        as_chosen as (
            select * exclude (open_table, scenario_options)
            from open_tables
            join {{ choices }} using (open_table)
            where method = 'chosen'
        ),

        closed as (
            {% if changes %}
                -- The reference is no table of the user's, and takes none of their changes.
                select
                    * exclude (open_table, __year, __is_changed, scenario_change) replace (
                        if(q < 1 and __is_changed and open_table != 'reference', least(q * scenario_change, 1), q) as q
                    )
                from (select *, coalesce(year, -1) as __year from reclosed)
                natural left join
                    (select * exclude (year), coalesce(year, -1) as __year, true as __is_changed from {{ changes }})
                where __is_changed is null or scenario_change is not null or open_table = 'reference'
            {% else %}select * exclude (open_table) from reclosed
            {% endif %}
            union all by name
            select * exclude (scenario_options, open_table)
            from ({{ qxdb_valued_rates(ref("mortality_table")) }}), {{ choices }}
            where method = 'chosen' {{ "and open_table is null" if qxdb_follows() }}
            {% if qxdb_wrote("mortality_table") %}
                union all by name
                select * exclude (mu)
                from ({{ qxdb_closed("as_chosen", {"on_error": "'skip'"}) }})
            {% endif %}
        ),

        with_deaths as (
            from closed
            where scenario_deaths = 0
            union all by name
            select * exclude (scenario_factor) replace (1 - pow(1 - q, scenario_factor) as q)
            from (from closed where scenario_deaths != 0)
            natural join {{ ref("death_sensitivities") }}
        )

    select * exclude (scenario_q_factor, scenario_deaths) replace (if(q < 1, least(q * scenario_q_factor, 1), 1) as q)
    from with_deaths
{%- endmacro %}

{# Whether a cell is one that the lives in force or their spouses can reach, or one of
   old_age_rates. Most are in the past, or of generations not yet born. No assumed spouse is over 50
   years younger. #}
{% macro qxdb_is_reached() -%}
    {%- set points = ref("qxdb_covered_points") -%}
    (
        year is null
        or age in (100, 110, 120)
        or {{ setting("extend_last_year") }}
        or year >= (select min(year) from {{ points }})
        and year - age <= (
            select max(year - age - if(cover_reversion > 0, least(floor(coalesce(cover_age_gap, -50)), 0), 0))
            from {{ points }}
        )
    )
{%- endmacro %}
