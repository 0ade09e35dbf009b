-- One row per sex, segment and day of the study's last 12 calendar years: the lives observed on it,
-- and their deaths. Personal data: never published.
with
    period as (
        select greatest(first_day, make_date(year(last_day) - 11, 1, 1)) as since, last_day as until
        from {{ setting("first_day, last_day") }}
    ),

    -- A spell adds a life on its first day, and takes it away on the day after its last.
    events as (
        select
            {{ packed() }},
            if(step = 1, greatest(first_day, since), last_day + 1) as day,
            sum(sign * step) as change,
            sum(if(died and step = -1, sign, 0)) as deaths_the_day_before
        from {{ ref("signed_spells") }}, period, (values (1), (-1)) as steps(step)
        where last_day >= since
        group by all
    ),

    days as (
        select {{ packed() }}, min(day) + unnest(range(max(day) - min(day) + 1))::integer as day
        from events
        group by {{ packed() }}
    )

select
    {{ packed() }},
    day,
    (sum(change) over by_day)::bigint as lives,
    coalesce(lead(deaths_the_day_before) over by_day, 0)::bigint as deaths
from days
left join events using ({{ packed() }}, day)
window by_day as (partition by {{ packed() }} order by day)
qualify lives > 0
