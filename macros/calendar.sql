{# A 29 February birthday falls on 1 March in common years. #}
{% macro birthday(birth_date, year) -%}
    (make_date({{ year }}, month({{ birth_date }}), 1) + (day({{ birth_date }}) - 1)::integer)
{%- endmacro %}

{% macro days_in_year(year) -%}
    dayofyear(make_date({{ year }}, 12, 31))
{%- endmacro %}

{# The start of a day, in years: each day is 1/365 or 1/366, by its calendar year. #}
{% macro in_years(day) -%}
    (year({{ day }}) + (dayofyear({{ day }}) - 1) / {{ days_in_year("year(" ~ day ~ ")") }})
{%- endmacro %}
