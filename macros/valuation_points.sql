{# A column of lives_in_force, shared out among the points of a table's grid. #}
{% macro qxdb_valuation_points(amount) -%}
with
ages as (
    select
        {{ packed_keys() }}, birth_date, lives, amount::double as amount, day,
        {{ age_on("day", "birth_date") }}::integer as age,
        year(birth_date) + {{ age_on("day", "birth_date") }} as birthday_year
    from (
        select {{ keys() }}, birth_date, lives, {{ amount }} as amount from {{ ref("lives_in_force") }}
        -- A segment with nobody in force still has its row.
        union all
        select {{ keys() }}, ({{ setting("valuation_date") }} - interval 65 years)::date, 0, 0 from {{ ref("spell_totals") }}
    ), (select {{ setting("valuation_date") }} + 1 as day)
),

fractions as (
    select
        *,
        (day - {{ birthday("birth_date", "birthday_year") }})
            / ({{ birthday("birth_date", "birthday_year + 1") }} - {{ birthday("birth_date", "birthday_year") }}) as of_age
    from ages
),

points as ({{ qxdb_corners("fractions") }})

select {{ unpacked_keys() }}, * exclude ({{ packed() }})
from (
    select
        {{ packed() }}, basis, (age + older)::integer as age, year::integer as year,
        sum(share * lives order by birth_date, older, lives) as lives,
        sum(share * amount order by birth_date, older, lives) as amount
    from points
    where share > 0
    group by all
)
{%- endmacro %}

{# Each row of lives whose exact age on a `day` is `age + of_age`, at the four points around it. #}
{% macro qxdb_corners(lives) -%}
    -- A table by calendar year has a life of exactly this age on each 1 January.
    select
        *, 'period' as basis, year(day) + later as year,
        abs(1 - older - of_age) * abs(1 - later - (dayofyear(day) - 1) / (365 + {{ leap("year(day)") }})) as share
    from {{ lives }}, range(2) as a (older), range(2) as y (later)
    union all by name
    -- A table by generation has it on each birthday.
    select *, 'cohort' as basis, birthday_year + older as year, abs(1 - older - of_age) as share
    from {{ lives }}, range(2) as a (older)
{%- endmacro %}
