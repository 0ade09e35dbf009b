{# For valuing lives on a table whose keys are the user's own. #}

{# A table's keys and rates. One that does not give its basis is by calendar year. #}
{% macro rates_with_basis(relation) -%}
    select {{ key_columns() }}, age, coalesce(year, cohort + age) as year, coalesce(q, 1 - exp(-mu)) as q
    from (select * replace (coalesce(basis, 'period') as basis) from (
        from {{ relation }}
        union all by name
        select null::varchar as basis, null::integer as year, null::integer as cohort, null::double as q, null::double as mu
        where false
    ))
{%- endmacro %}

{# A table, repeated for each key that only the other has. #}
{% macro with_keys_of(relation, other) -%}
    from ({{ rates_with_basis(relation) }})
    natural join (select distinct {{ key_columns() }} from ({{ rates_with_basis(other) }}))
{%- endmacro %}

{# The settings of study.yml, as the options of `annuity` and `expected_payments`. #}
{% macro annuity_terms() -%}
    interest := {{ setting("interest") }},
    indexation := {{ setting("indexation") }},
    timing := {{ setting("payment_timing") }},
    frequency := {{ setting("payments_a_year") }},
    extend := {{ setting("extend_last_year") }}
{%- endmacro %}

{# What follows the members' table in a call of `value_benefits` and its like. #}
{% macro qxdb_benefit_terms() -%}
    '__spouses', '__selection', {{ qxdb_benefit_options() }}
{%- endmacro %}

{% macro qxdb_benefit_options() -%}
    {{ annuity_terms() }}
    {%- if qxdb_has("reversions") %},
    proportion_married := {{ setting("proportion_married") }},
    age_gap := {{ setting("age_gap") }}
    {%- endif %}
{%- endmacro %}

{# The columns of valued_points that are not its keys. #}
{% macro qxdb_point_columns() -%}
    age, year, lives, amount, annuity
    {%- for name in qxdb_columns(ref("valued_points")) if name.startswith("cover_") and name not in record_columns() %}, {{ name }}{% endfor %}
{%- endmacro %}

{# Two CTEs, for each key of `rates`: the table of the other sex, and the factors of selection.
   A study's own `spouse_table` takes only the `q_factor` of any `scenarios`. #}
{% macro qxdb_other_tables(rates, scenarios=none) -%}
    {%- if qxdb_has("reversions") %}
    __keys as (
        from (select distinct {{ key_columns() }} from {{ rates }}) natural join (values ('F'), ('M')) as sexes (sex)
    ),

    __others as (
        select * replace (if(sex = 'F', 'M', 'F') as sex) from (
        {%- if qxdb_has("spouse_table") %}
            {%- set table = "(select * exclude (basis) from (%s))" % rates_with_basis(ref("spouse_table")) %}
            {%- if scenarios %}
            select * exclude (q_factor) replace (if(q < 1, least(q * coalesce(q_factor, 1), 1), 1) as q)
            from {{ table }}, (select method, scenario, q_factor from {{ scenarios }})
            {%- else %}
            from {{ table }}
            {%- endif %}
        {%- elif qxdb_by_issue_age() %}
            -- The line of the youngest age at issue is ultimate at a spouse's age.
            select * exclude (issue_age, q), arg_min(q, issue_age) as q from {{ rates }} group by all
        {%- else %}
            from {{ rates }}
        {%- endif %}
        ) natural join (values ('F'), ('M')) as sexes (sex)
    ),

    -- Where there is no such table, one that values no spouse lets the other lives be valued.
    __spouses as (
        from __others natural join __keys
        union all by name
        select *, 0 as age, 0.5 as q from __keys natural anti join (select distinct {{ key_columns() }} from __others)
    ),
    {%- else %}
    __spouses as (select 0 as age, 0.5 as q),
    {%- endif %}

    __selection as (
        {{ "from %s" % ref("select_factors") if qxdb_has("selection") else "select 0 as issue_age, 0 as age, 1 as factor" }}
    )
{%- endmacro %}

{# Each instalment due to the lives that the chosen table can value, under some table. #}
{% macro instalments_under(rates, scenarios=none) -%}
    with __points as (
        select * exclude (lives, annuity) replace (if(annuity is null, 0, amount) as amount)
        from {{ ref("valued_points") }}
    )
    {%- if qxdb_by_benefit() %},

    {{ qxdb_other_tables(rates, scenarios) }}

    from benefit_payments('__points', '{{ rates }}', {{ qxdb_benefit_terms() }}, on_error := 'skip')
    {%- else %}

    from expected_payments('__points', '{{ rates }}', {{ annuity_terms() }}, on_error := 'skip')
    {%- endif %}
{%- endmacro %}
