{# For a study's own models. #}

{# A value of study.yml: first_day (its start), last_day (its end), confidence_level, weights, or
   one for the reserves. #}
{% macro setting(name) -%}
    (select {{ name }} from {{ source("raw", "settings") }})
{%- endmacro %}

{# The columns that are not in the vocabulary, nor named like a variant of one, as q_raw is. #}
{% macro key_columns() -%}
    columns(lambda __c: __qxdb_is_key(__c) and not regexp_matches(lower(__c), '^(q|deaths|exposure|initial_exposure)_'))
{%- endmacro %}

{# The reference's keys. Without `sex`, its one table serves each sex. #}
{% macro reference_keys() -%}
    columns(lambda __c: __qxdb_is_key(__c){{ " and __c != 'sex'" if var("reference_serves_each_sex", false) }})
{%- endmacro %}

{# The reference, on single ages and years. #}
{% macro single_reference() -%}
    {%- set table = ref("reference_table") -%}
    {%- if qxdb_plan("is_grouped") -%}
        {{ single_cells(table) }}
    {%- else -%}
        from {{ table }} where width = 1
    {%- endif -%}
{%- endmacro %}

{% macro last_year_valued() -%}
    year(greatest({{ setting("last_day") }}, {{ setting("valuation_date") }}))
{%- endmacro %}

{# The years to add to a relation, for all who are alive on the valuation date to run off. #}
{% macro run_off_horizon(relation, last_age=130) -%}
    (
        select greatest({{ last_year_valued() }} - max(year), 0) + {{ last_age + 2 }}
        from {{ relation }}
    )
{%- endmacro %}

{# Rates on single ages and years, from rates on age groups or periods of several years. Each year
   of a period has its rates, periods that overlap are averaged, and an open group is left out. #}
{% macro single_cells(relation) -%}
    with
    -- Periods that start together differ in length, so that is a key.
    __groups as (
        select *, coalesce(last_year - year, 0) as __length from {{ relation }} where mu is not null
    ),

    __years as (
        select
            * exclude (width, last_year, cohort, q, __length)
            replace ((year + unnest(range(__length + 1)))::integer as year)
        from split_age_groups('__groups')
        where width = 1
    )

    select * exclude (mu), avg(mu order by mu) as mu from __years group by all
{%- endmacro %}

{# From the columns of a table as it was read. #}
{% macro force_of_mortality() -%}
    case
        when q < 1 then -ln(1 - q) / width
        when q = 1 and isfinite(width) then 'infinity'
        else coalesce(mu, deaths / nullif(exposure, 0))
    end
{%- endmacro %}
