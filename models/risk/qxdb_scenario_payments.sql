-- One row per key, method, scenario and time: the payments under that row of `scenarios`, before
-- any interest. Further rows have the scenario's q at the ages of old_age_rates.
{% set own = none if qxdb_wrote("scenario_tables") else ref("scenario_tables") %}
{% set changes = qxdb_parent("qxdb_own_changes") %}
{% set is_made_here = "true" if own else "exists (from %s)" % changes if changes else "false" %}

with
    -- Most scenarios only name a closure of an open table, which `scenario_payments` applies as it goes.
    -- The others need the study's own closure, fit or changes, so their tables are made here, each once.
    choices as (
        select
            * exclude (__is_made_here),
            if(method = 'chosen' or scenario_deaths != 0 or __is_made_here, null, method) as scenario_closure,
            case
                when {{ own is not none }}
                then json_array(method, scenario)::varchar
                when scenario_closure is not null
                then open_table
                else
                    json_array(
                        method, open_table, if(method = 'chosen', null, scenario_options), scenario_deaths
                    )::varchar
            end as scenario_table
        from ({{ qxdb_scenarios() }}), (select {{ is_made_here }} as __is_made_here)
    ),

    to_make as (
        select distinct
            on (scenario_table) method,
            scenario_table as scenario,
            open_table,
            scenario_options,
            1 as scenario_q_factor,
            scenario_deaths
        from choices
        where scenario_closure is null
    ),

    tables as (
        {% if own %}
            select * exclude (method, scenario), json_array(method, scenario)::varchar as scenario_table from {{ own }}
        {% else %}
            select * rename(open_table as scenario_table)
            from ({{ qxdb_valued_rates(ref("open_tables")) }})
            where open_table in (select scenario_table from choices)
            union all by name
            select * exclude (method) rename(scenario as scenario_table)
            from ({{ qxdb_scenario_tables("to_make") }})
            where {{ qxdb_is_reached() }}
        {% endif %}
    ),

    spouse_tables as ({{ qxdb_spouses_of("tables") }}),

    table_keys as (select distinct {{ key_columns() }} from tables),

    -- A study's own spouse_table is closed already, and takes only the factor on q.
    scenarios as (
        select
            * exclude (open_table, scenario_deaths, scenario_options, scenario_q_factor),
            {{ qxdb_closure_options("sex = 'F'") }} as scenario_options,
            {{ 1 if own else "scenario_q_factor" }} as scenario_q_factor,
            {% set has_own_spouses = qxdb_parent("spouse_table") is not none %}
            if({{ has_own_spouses }}, null, scenario_closure) as scenario_spouse_closure,
            {{ qxdb_closure_options("sex != 'F'") }} as scenario_spouse_options,
            {{ 1 if own and not has_own_spouses else "choices.scenario_q_factor" }} as scenario_spouse_q_factor
        from table_keys
        join choices using (scenario_table)
    ),

    -- A table that has no lives still gives its oldest rates.
    benefits as (
        {{ qxdb_benefits() }}
        union all by name
        select distinct * exclude (scenario_table), 0 as age, 0 as year, 0 as amount
        from table_keys
        natural anti join {{ ref("qxdb_covered_points") }}
    ),

    selection as ({{ qxdb_select_factors() }})

select
    * exclude (
        scenario_table,
        scenario_closure,
        scenario_options,
        scenario_q_factor,
        scenario_spouse_closure,
        scenario_spouse_options,
        scenario_spouse_q_factor
    )
from
    scenario_payments(
        'scenarios', 'benefits', 'tables', 'spouse_tables', 'selection', ages := [100, 110, 120], {{ qxdb_terms() }}
    )
where coalesce((year - age) % 5 = 0, true)
