-- One row per sex, segment, basis and year: its days observed, and the same with each day weighted
-- by the chance that a death on it is still unknown. Both are in millionths of a day.
with
    days as (
        select
            {{ packed() }},
            year(day) as year,
            lives::hugeint as lives,
            round(1000 * (dayofyear(day) - 0.5) / 366)::integer as past_birthday,
            round(1e6 * (1 - coalesce(known_share, (day < extracted)::integer)))::integer as unknown
        from {{ ref("qxdb_days") }}
        cross join (select max(extracted_on) as extracted from {{ ref("notification_delays") }})
        left join {{ ref("notification_delays") }} on delay_days = extracted - day
    ),

    -- In a table by generation, the lives whose birthday is still to come are in the year before.
    shared_out as (
        select {{ packed() }}, 'period' as basis, year, lives * 1000 as thousandths, unknown
        from days
        union all
        select {{ packed() }}, 'cohort', year, lives * past_birthday, unknown
        from days
        union all
        select {{ packed() }}, 'cohort', year - 1, lives * (1000 - past_birthday), unknown
        from days
    )

select
    {{ packed() }},
    basis,
    year,
    sum(thousandths) * 1000 as days,
    divide(sum(thousandths * unknown), 1000) as unknown_days
from shared_out
group by all
