-- One row: what the records alone say of the totals. A life with several records has at least the
-- days of its longest, and at most those of all of them.

{% set amounts = weights()[1:] %}

with
each_record as (
    select
        sign,
        died and exit_date between first_day and last_day as dies,
        greatest(least(exit_date, last_day) - greatest(entry_date, first_day) + 1, 0) as days
        {{- ", amount" if amounts }}
    from (
        select 1 as sign, entry_date, exit_date, died {{- ", amount" if amounts }} from {{ ref("stg_policies") }}
        union all
        select -1, entry_date, exit_date, died {{- ", amount" if amounts }} from {{ ref("repeated_records") }}
    ), {{ qxdb_observed_days() }}
),

parts as (
    select
        sum(sign * dies::integer) as deaths,
        sum(sign * days) as fewest_days,
        sum(sign * days) as most_days
        {{- ", sum(sign * days * " ~ amounts[0][1] ~ ") as amount_days" if amounts }}
    from each_record
    union all
    select
        max(coalesce(death_date = last_day, false))::integer,
        max(last_day - first_day + 1),
        sum(last_day - first_day + 1)
        {{- ", sum((last_day - first_day + 1) * " ~ amounts[0][1] ~ ")" if amounts }}
    from {{ ref("repeated_periods") }}
    group by id, sex, birth_date
)

select sum(columns(*)) from parts
