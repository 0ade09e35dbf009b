{# A 29 February birthday falls on 1 March in common years. #}
{% macro birthday(birth_date, year) -%}
    (make_date({{ year }}, month({{ birth_date }}), 1) + (day({{ birth_date }}) - 1)::integer)
{%- endmacro %}

{# 1 in a leap year, else 0. Arithmetic is much quicker than `and` and `or`. #}
{% macro leap(year) -%}
    ((({{ year }} & 3) = 0)::integer - ({{ year }} % 100 = 0)::integer + ({{ year }} % 400 = 0)::integer)
{%- endmacro %}

{# How many of the days before this one are in leap years. #}
{% macro leap_days(day) -%}
    {%- set year = "year(" ~ day ~ ")::integer" -%}
    {%- set past = "(" ~ year ~ " - 1)" -%}
    (366 * ({{ past }} // 4 - {{ past }} // 100 + {{ past }} // 400) + {{ leap(year) }} * (dayofyear({{ day }}) - 1))
{%- endmacro %}

{% macro age_on(day, birth_date) -%}
    (year({{ day }}) - year({{ birth_date }}) - ({{ day }} < {{ birthday(birth_date, "year(" ~ day ~ ")") }})::integer)
{%- endmacro %}

{# A 29 February anniversary falls on 28 February in common years. #}
{% macro qxdb_anniversary(issue_date, years) -%}
    ({{ issue_date }} + to_years(({{ years }})::integer))::date
{%- endmacro %}
