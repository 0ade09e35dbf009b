{# A 29 February birthday falls on 1 March in common years. #}
{% macro birthday(birth_date, year) -%}
    (make_date({{ year }}, month({{ birth_date }}), 1) + (day({{ birth_date }}) - 1)::integer)
{%- endmacro %}

{# 1 in a leap year, else 0. Falk Hüffner's test takes a third of the time that the rule's
   divisions do, and agrees with it for the years 0 to 102,499. #}
{% macro leap(year) -%}
    ((({{ year }})::bigint * 1073750999 & 3221352463) <= 126976)::integer
{%- endmacro %}

{# How many of the days before this one are in leap years. From 1904 to 2099 every fourth year is
   one, which is quicker; 168,360 such days come before. #}
{% macro leap_days(day) -%}
    {%- set year = "year(" ~ day ~ ")::integer" -%}
    {%- set past = "(" ~ year ~ " - 1)" -%}
    {%- set since = "(" ~ day ~ " - date '1904-01-01')" -%}
    if(
        {{ since }} between 0 and 71588,
        168360 + {{ since }} // 1461 * 366 + least({{ since }} % 1461, 366),
        366 * ({{ past }} // 4 - {{ past }} // 100 + {{ past }} // 400) + {{ leap(year) }} * (dayofyear({{ day }}) - 1)
    )
{%- endmacro %}

{% macro age_on(day, birth_date) -%}
    (year({{ day }}) - year({{ birth_date }}) - ({{ day }} < {{ birthday(birth_date, "year(" ~ day ~ ")") }})::integer)
{%- endmacro %}

{# A 29 February anniversary falls on 28 February in common years. #}
{% macro qxdb_anniversary(issue_date, years) -%}
    ({{ issue_date }} + to_years(({{ years }})::integer))::date
{%- endmacro %}
