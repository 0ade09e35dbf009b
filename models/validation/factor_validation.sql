-- One row per sex and test: whether the final table expects the deaths by amounts, over time and by
-- each factor. A row with no sex is the whole portfolio's.
{{ config(meta={"publish": true}) }}

{% set cells = qxdb_experience() %}
{% set relativities = ref("relativities") if qxdb_has("unrated_policy_years") else none %}
{% set rates, segments = qxdb_final_rates(), qxdb_segments() %}
{% set arguments %}
    'cells', 'rates', across := {{ segments or "null" }}, on_error := 'skip',
    {% for option, value in qxdb_trend_options().items() %} {{ option }} := {{ value }}, {% endfor %}
{% endset %}

with
    cells as (from {{ cells }}),

    rates as (
        from {{ rates }}
        {% if "year" in qxdb_columns(rates) and "year" in qxdb_columns(cells) %}
            where coalesce(year <= (select max(year) from cells), true)
        {% endif %}
    ),

    tests as (
        from validate_factors({{ arguments }} weights := {{ setting("weights") }})
        where statistic != 'total'
        {% if "exposure_amount_squared" in qxdb_columns(cells) %}
            -- One huge amount would hide a misfit, or pass for one.
            union all by name
            select * replace ('amounts' as statistic)
            from validate_factors({{ arguments }} weights := 'limited_amounts')
            where statistic = 'total'
        {% endif %}
        -- relativities compares with the table before any rating or selection.
        {% if relativities %}
            union all by name
            select 'by_' || factor as statistic, any_value(p_value) as p_value
            from {{ relativities }}
            where
                reference = 'table'
                and p_value is not null
                and factor in ('amount' {{ ", '%s'" % qxdb_free_name("duration") if not qxdb_has("selection") }})
            group by factor
        {% endif %}
    )

select *, coalesce(p_value < 0.01, false) as rejects
from tests
order by all
