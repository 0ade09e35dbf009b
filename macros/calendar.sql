{# A 29 February birthday falls on 1 March in common years. #}
{% macro birthday(birth_date, year) -%}
    (make_date({{ year }}, month({{ birth_date }}), 1) + (day({{ birth_date }}) - 1)::integer)
{%- endmacro %}

{% macro is_leap(year) -%}
    ({{ year }} % 4 = 0 and ({{ year }} % 100 <> 0 or {{ year }} % 400 = 0))
{%- endmacro %}

{% macro days_in_year(year) -%}
    (365 + {{ is_leap(year) }}::integer)
{%- endmacro %}

{# How many of the days before this one are in leap years. #}
{% macro leap_days(day) -%}
    {%- set past = "(year(" ~ day ~ ") - 1)" -%}
    (366 * ({{ past }} // 4 - {{ past }} // 100 + {{ past }} // 400) + if({{ is_leap("year(" ~ day ~ ")") }}, dayofyear({{ day }}) - 1, 0))
{%- endmacro %}

{# The days of a year that come before the birthday. In a leap year, day 59 is 29 February. #}
{% macro days_before_birthday(birth_date, leap) -%}
    {%- set days = "(dayofyear(" ~ birth_date ~ ") - 1)" -%}
    {%- set born_in_leap = is_leap("year(" ~ birth_date ~ ")") -%}
    {%- if leap -%}
        ({{ days }} + ({{ days }} >= 59 and not {{ born_in_leap }})::integer)
    {%- else -%}
        ({{ days }} - ({{ days }} > 59 and {{ born_in_leap }})::integer)
    {%- endif -%}
{%- endmacro %}

{% macro age_on(day, birth_date) -%}
    (year({{ day }}) - year({{ birth_date }}) - ({{ day }} < {{ birthday(birth_date, "year(" ~ day ~ ")") }})::integer)
{%- endmacro %}
