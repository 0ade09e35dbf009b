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

{# Each instalment due to the lives that the chosen table can value, under some table. #}
{% macro instalments_under(rates) -%}
    with __points as (
        select * exclude (lives, annuity) replace (if(annuity is null, 0, amount) as amount)
        from {{ ref("valued_points") }}
    )

    from expected_payments('__points', '{{ rates }}', {{ annuity_terms() }}, on_error := 'skip')
{%- endmacro %}
