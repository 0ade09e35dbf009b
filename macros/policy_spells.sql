{# CTEs that end in `signed`: the rows of signed_spells, each within one policy, with its
   `issue_date`, its `issue_age` and the `cause` by which the life leaves on its last day. #}
{% macro qxdb_policy_spells() -%}
{% set amount = ", amount" if weights()[1:] else "" %}
{% set issue = qxdb_issue_date() ~ " as __issued, " ~ qxdb_issue_age() ~ " as __age" %}
{% set ending = "if(exit_date <= study.last_day, __cause, null) as __cause" %}
{% set columns = packed_keys() ~ ", birth_date, __issued as issue_date, __age as issue_age, first_day, last_day, died, __cause as cause" ~ amount %}
{% set as_read = "(select * replace (__birth_as_read as birth_date) from %s)" if "__birth_assumed" in record_columns() else "%s" %}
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
    where exit_date is not null and cause is not null and (died or not exists (
        from repeated as other
        where (other.id, other.sex, other.birth_date) = (own.id, own.sex, own.birth_date)
            and other.entry_date <= own.exit_date + 1 and coalesce(other.exit_date > own.exit_date, true)
    ))
    group by id, sex, birth_date, exit_date
),

-- As signed_spells: every record, less the repeated ones, plus what those merge into.
signed as not materialized (
    select {{ columns }}, 1 as sign from ({{ within_study(ref("stg_policies"), issue ~ ", " ~ ending) }})
    union all
    select {{ columns }}, -1 from ({{ within_study(as_read % ref("repeated_records"), issue ~ ", " ~ ending) }})
    union all
    select
        {{ packed() }}, birth_date, issue.date, issue.age, first_day, last_day,
        last_day is not distinct from death_date, cause {{- amount }}, 1
    from merged left join endings using (id, sex, birth_date, last_day)
)
{%- endmacro %}
