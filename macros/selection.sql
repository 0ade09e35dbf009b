{# The cells that the table is fitted to. Under the setting `selection`, the table is the ultimate
   one, so each day counts for its select factor. Under `notification_delay`, it counts for the
   chance that a death on it is known. #}
{% macro qxdb_experience() %}
    {{ return(qxdb_parent("notified_experience") or qxdb_rated_experience()) }}
{% endmacro %}

{# The same, before any allowance for late deaths. Under `factors`, each day counts for its multiplier. #}
{% macro qxdb_rated_experience() %}
    {{ return(qxdb_parent("rated_experience") or qxdb_parent("ultimate_experience") or ref("experience")) }}
{% endmacro %}

{# The last rates that the study makes. Those of another cause than death are not closed. #}
{% macro qxdb_final_rates() %}
    {{ return(qxdb_parent("mortality_table") or ref("fitted_rates")) }}
{% endmacro %}

{# Which keys of select factors a row must match, given the keys that it has. #}
{% macro qxdb_factor_keys(factors, offered) %}
    {% set keys = qxdb_columns(factors, only_keys=true) | reject("in", ["issue_age", "factor"]) | list %}
    {% for key in keys if key not in offered %}
        {% do exceptions.raise_compiler_error(
            "The select reference has a table for each " ~ key ~ ", which the records do not have; "
            ~ "choose one table with the setting keep, or make " ~ key ~ " a segment."
        ) %}
    {% endfor %}
    {{ return(keys) }}
{% endmacro %}

{# The start of a join's condition: a row with packed keys has the keys of these factors. #}
{% macro qxdb_same_keys(row, factors) -%}
    {%- for key in qxdb_factor_keys(factors, record_columns()) %}
        {{ row }}.{{ "segment." if key != "sex" }}{{ qxdb_listed([key]) }} = factors.{{ qxdb_listed([key]) }}::varchar and
    {%- endfor %}
{%- endmacro %}

{# policy_years with packed keys, and `__duration`. Under the select reference's factors, exposure is
   times the factor: at the ultimate rates, it then expects the select rates' deaths. It allows for
   late deaths too, and if asked for the lives' ratings, or rich newcomers would pass for selection. #}
{% macro qxdb_years_to_compare(as_rated=false) -%}
    {%- set factors, rated = qxdb_parent("reference_factors"), as_rated and qxdb_parent("qxdb_multipliers") -%}
    select
        {% for name in packed().split(", ") %}years.{{ name }}, {% endfor %}__duration, years.age, year
        {%- for w, _, _ in weights() %},
        deaths{{ w }}, exposure{{ w }} * __known {{- " * coalesce(__multiplier%s, 1)" % w if rated }} {{- " * coalesce(factors.factor, 1)" if factors }} as exposure{{ w }}
        {%- endfor %}
    from (
        select
            {{ packed_keys() }}, {{ qxdb_free_name("issue_age") }} as __issue_age,
            {{ qxdb_free_name("duration") }} as __duration, age, year, __known, columns('^(deaths|exposure)(_amount.*)?$')
        from ({{ qxdb_with_known_share(ref("policy_years")) }})
    ) as years
    {%- if rated %}
    left join (
        {{ qxdb_mean_multipliers(packed() ~ ", duration as __years, divide(age, 5) as __fifth", rated) }}
    ) as means
        on {% for name in packed().split(", ") %}years.{{ name }} = means.{{ name }} and {% endfor %}
        least(__duration, 10) = __years and divide(years.age, 5) = __fifth
    {%- endif %}
    {%- if factors %}
    left join {{ factors }} as factors
        on {{ qxdb_same_keys("years", factors) }} __issue_age = factors.issue_age and years.age = factors.age
    {%- endif %}
{%- endmacro %}
