{# The rows of policy_days. `by` is any further key, as SQL on a spell's `amount`: a band, say. It
   becomes the column `band`. #}
{% macro qxdb_policy_days(by=none) -%}
{% set weights, amount = weights(), ", amount" if weights()[1:] else "" %}
{% set key = packed() ~ (", band" if by else "") %}
{% set issue = qxdb_issue_date() ~ " as __issued, " ~ qxdb_issue_age() ~ " as __age" %}
{% set ending = "if(exit_date <= study.last_day, __cause, null) as __cause" %}
{% set columns = packed_keys() ~ ", __issued as issue_date, __age as issue_age, first_day, last_day, died, __cause as cause" ~ amount %}
{% set as_read = "(select * replace (__birth_as_read as birth_date) from %s)" if "__birth_assumed" in record_columns() else "%s" %}

with
periods as (from {{ ref("repeated_periods") }}),

-- A life with several policies counts once a day, in the policy year of the latest issued.
{{ qxdb_pieces() }},

merged as (
    select
        id, sex, birth_date, death_date, day as first_day, piece_end as last_day,
        max({'date': issue_date, 'age': issue_age}) as issue
        {% if segments() %}, {{ latest_segment() }} as segment{% endif %}
        {{ ", sum(amount)::decimal(18, 4) as amount" if amount }}
    from pieces join periods using (id, sex, birth_date)
    where day between periods.first_day and periods.last_day
    group by id, sex, birth_date, death_date, day, piece_end
),

-- It leaves when it dies, or when a policy ends and no other covers the next day.
repeated as (
    select id, sex, birth_date, entry_date, exit_date, died, __cause as cause, {{ qxdb_issue_date() }} as issue_date
    from {{ ref("repeated_records") }}
    where {{ not_replaced() }}
),

endings as (
    select
        id, sex, birth_date, exit_date as last_day,
        max({'died': died, 'is_stated': cause <> 'not stated', 'issue': issue_date, 'cause': cause}).cause as cause
    from repeated as own
    where exit_date is not null and (died or not exists (
        from repeated as other
        where (other.id, other.sex, other.birth_date) = (own.id, own.sex, own.birth_date)
            and other.entry_date <= own.exit_date + 1 and coalesce(other.exit_date > own.exit_date, true)
    ))
    group by id, sex, birth_date, exit_date
),

-- As signed_spells: every record, less the repeated ones, plus what those merge into.
signed as not materialized (
    select * {{- ", " ~ by ~ " as band" if by }} from (
        select {{ columns }}, 1 as sign from ({{ within_study(ref("stg_policies"), issue ~ ", " ~ ending) }})
        union all
        select {{ columns }}, -1 from ({{ within_study(as_read % ref("repeated_records"), issue ~ ", " ~ ending) }})
        union all
        select
            {{ packed() }}, issue.date, issue.age, first_day, last_day,
            last_day is not distinct from death_date, cause {{- amount }}, 1
        from merged left join endings using (id, sex, birth_date, last_day)
    )
),

{{ qxdb_triangles("signed", "issue_date", key ~ ", issue_age, leap_day", weights, leap_day_falls_on_1_march=false) }},

-- A record that ends with the study, and says no more than that the life is alive, has not left.
exits as (
    select
        {{ key }}, issue_age, leap_day, cohort, age, year(last_day) as year, cause, died
        {%- for w, weight, _ in weights %},
        sum(sign * {{ weight }}) as exits{{ w }},
        sum(sign * {{ weight }} * ({{ qxdb_anniversary("issue_date", "age + 1") }} - last_day - 1)) as unlived{{ w }}
        {%- endfor %}
    from (
        select
            *,
            year(last_day) - cohort - (dayofyear(last_day) <= birthday + leap_day * {{ leap("year(last_day)") }})::integer as age
        from spells
        where cause is not null and not (cause = 'not stated' and last_day = {{ setting("last_day") }})
    )
    group by all
    having sum(sign) > 0
)

select
    {{ key }}, issue_age, age::integer as duration, year::integer as year,
    -- A policy year that starts on 29 February or later holds the next February.
    365 + {{ leap("(cohort + age + leap_day)") }} as year_length,
    cause, died
    {%- for w, _, _ in weights %},
    coalesce(sum(days{{ w }}), 0) as days{{ w }},
    coalesce(sum(exits{{ w }}), 0) as exits{{ w }},
    coalesce(sum(unlived{{ w }}), 0) as unlived{{ w }}
    {%- endfor %}
from (select * exclude (year_length) from triangles where days > 0 union all by name from exits)
group by all
{%- endmacro %}

{# Whole days of policy_days, as years. Each is 1/365 or 1/366 of its policy year. #}
{% macro qxdb_in_policy_years(days, scale) -%}
    (sum(({{ days }}) * (366 - year_length)) / 365 + sum(({{ days }}) * (year_length - 365)) / 366) / {{ scale }}
{%- endmacro %}

{# The columns that place a row of policy_years. #}
{% macro qxdb_policy_year() -%}
    issue_age as {{ qxdb_free_name("issue_age") }},
    duration as {{ qxdb_free_name("duration") }},
    issue_age + duration as age,
    year
{%- endmacro %}

{# The rows of policy_years, from those of policy_days. `by` is whether they have a `band`. #}
{% macro qxdb_policy_years(days, by=false) -%}
with
cells as (
    select
        {{ packed() }}, {{- " band," if by }} issue_age, duration, year
        {%- for w, _, scale in weights() %},
        sum(if(died, exits{{ w }}, 0)){{ " / " ~ scale if w else "::bigint" }} as deaths{{ w }},
        {{ qxdb_in_policy_years("days" ~ w, scale) }} as exposure{{ w }},
        {{ qxdb_in_policy_years("days" ~ w ~ " + if(died, unlived" ~ w ~ ", 0)", scale) }} as initial_exposure{{ w }}
        {%- endfor %}
    from {{ days }}
    group by all
)

select
    {{ unpacked_keys() }}, {{- " band as " ~ qxdb_free_name("band") ~ "," if by }} {{ qxdb_policy_year() }},
    columns('^(deaths|exposure|initial_exposure)')
from cells
order by all
{%- endmacro %}

{# Each calendar year has the deaths and the days of the Lexis triangles, by lives and by amounts. #}
{% test days_equal_triangles(model, triangles) %}
    with
    by_policy as (
        select {{ packed() }}, year
            {%- for w, _, scale in weights() %},
            sum(if(died, exits{{ w }}, 0)) / {{ scale }} as deaths{{ w }},
            sum(days{{ w }}) / (365 + {{ leap("year") }}) / {{ scale }} as exposure{{ w }}
            {%- endfor %}
        from {{ model }} group by {{ packed() }}, year
    ),

    by_age as (
        select {{ packed() }}, year, fsum(columns('^(deaths|exposure)'))
        from (select {{ packed_keys() }}, year, columns('^(deaths|exposure)(_amount.*)?$') from {{ triangles }})
        group by all
    )

    from by_policy full join by_age using ({{ packed() }}, year)
    where not coalesce(
        {%- for w, _, _ in weights() %}{% for count in ("deaths" ~ w, "exposure" ~ w) %}
        abs(by_policy.{{ count }} - by_age.{{ count }}) <= 1e-6 + 1e-12 * by_age.{{ count }} and
        {%- endfor %}{% endfor %} true,
        false
    )
{% endtest %}
