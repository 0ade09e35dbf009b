{# The three levels of validation, for one table or for several with `method` as a key. #}

{# Each statistic on the cells as they are, and on cells pooled until the tests hold. At 1% each,
   six tests reject about one true table in twenty. Liddell's is one-sided, so it gets half. #}
{% macro fit_statistics(cells, rates, on_error="stop") -%}
    {% set call = "validate_fit('%s', '%s', weights := %s, on_error := '%s'" % (cells, rates, setting("weights"), on_error) %}
    select *, coalesce(pooled_caution is null and pooled_p_value < if(statistic = 'smr', 0.005, 0.01), false) as rejects
    from {{ call }})
    natural join (
        select * rename (value as pooled_value, p_value as pooled_p_value, caution as pooled_caution)
        from {{ call }}, pool := true)
    )
{%- endmacro %}

{# The residuals of each cell, of each age and of each year. #}
{% macro all_residuals(cells, rates) -%}
    {% for per, sum_over in (("cell", "null"), ("age", "'year'"), ("year", "'age'")) %}
        {{ "union all" if not loop.first }}
        select * exclude ({{ residual_columns() }}), '{{ per }}' as per, {{ residual_columns() }}
        from residuals(
            '{{ cells }}', '{{ rates }}', sum_over := {{ sum_over }}, on_error := 'skip',
            level := {{ setting("confidence_level") }}, weights := {{ setting("weights") }}
        )
    {% endfor %}
{%- endmacro %}

{% macro residual_columns() -%}
    age, year, deaths, exposure, expected_deaths, expected_lower, expected_upper, relative_error,
    response, pearson, deviance, response_loess, pearson_loess, deviance_loess
{%- endmacro %}

{% macro trends_of(cells, rates) -%}
    from validate_trends('{{ cells }}', '{{ rates }}', weights := {{ setting("weights") }}, on_error := 'skip')
{%- endmacro %}

{# What the candidates are fitted to and positioned on, and those cells with each candidate's recipe. #}
{% macro qxdb_candidate_cells() %}
    {{ return(qxdb_parent("portfolio_cells") or ref("experience")) }}
{% endmacro %}

{% macro qxdb_candidate_reference() %}
    {% if not qxdb_follows() %}{{ return(ref("candidate_reference")) }}{% endif %}
    {{ return(qxdb_parent("reference_rates") or ref("portfolio_cells")) }}
{% endmacro %}

{% macro qxdb_with_recipes() -%}
    {%- if qxdb_follows() -%}
        select * exclude (chosen, __all) from (select *, 0 as __all from {{ ref("portfolio_cells") }})
        natural join (select *, 0 as __all from {{ ref("candidate_recipes") }})
    {%- else -%}
        from {{ ref("experience") }}, {{ ref("candidates") }}
    {%- endif -%}
{%- endmacro %}

{# The keys that tell `fit_each` what to do, and that no result keeps. #}
{% macro recipe() -%}
    fit, fit_options, closure, closure_options
{%- endmacro %}

{% macro ordinal(number) -%}
    ({{ number }} || if({{ number }} % 100 // 10 = 1, 'th', coalesce(['st', 'nd', 'rd'][{{ number }} % 10], 'th')))
{%- endmacro %}

{# The width of a rate's interval, in the logarithm of mu. #}
{% macro qxdb_log_width() -%}
    if(q_lower > 0 and q_upper < 1, ln(ln(1 - q_upper) / ln(1 - q_lower)), 0)
{%- endmacro %}
