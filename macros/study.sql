{# For a study's own models. #}

{# A value of study.yml: first_day (its start), last_day (its end), confidence_level or weights. #}
{% macro setting(name) -%}
    (select {{ name }} from {{ source("raw", "settings") }})
{%- endmacro %}

{# The years to add to a relation, for those who are adults when the study ends to run off. #}
{% macro run_off_horizon(relation, adult_age=18, last_age=130) -%}
    (
        select greatest(year({{ setting("last_day") }}) - max(year), 0) + {{ last_age - adult_age }}
        from {{ relation }}
    )
{%- endmacro %}

{# Rates on single ages and years, from rates on age groups or periods of several years. The
   force is constant within each, periods that overlap are averaged, and an open group is left out. #}
{% macro single_cells(relation) -%}
    select * exclude (mu), avg(mu order by mu) as mu
    from (
        select * exclude (width, last_year, deaths, exposure) replace (
            unnest(range(age, age + width::integer)) as age
        )
        from (
            select * replace (unnest(generate_series(year, coalesce(last_year, year))) as year)
            from {{ relation }}
            where isfinite(width) and year is not null
            union all
            from {{ relation }}
            where isfinite(width) and year is null
        )
    )
    group by all
{%- endmacro %}
