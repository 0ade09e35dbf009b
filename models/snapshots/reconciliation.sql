-- One row per period between two snapshots: the lives at its start and end, and those who came and
-- went. Each column is counted on its own, so that their adding up is a test.
{{ config(meta={"publish": true}) }}

{% set movements = {
    "opening": "opening_lives", "new_lives": "new_lives", "returns": "returns", "deaths": "deaths",
    "other_exits": "other_exits", "unexplained_exits": "unexplained_exits", "closing": "closing_lives",
} %}

with
    periods as (
        select day, lead(day) over in_order as next_day, lead(rise) over in_order as rise
        from {{ ref("qxdb_rises") }}
        window in_order as (order by day)
    )

select
    day as opening_date,
    next_day as closing_date,
    {% for movement, name in movements.items() %}
        coalesce(sum(lives) filter (movement = '{{ movement }}'), 0)::bigint as {{ name }},
    {% endfor %}
    rise
from periods
left join {{ source("raw", "snapshot_movements") }} using (day)
where next_day is not null
group by day, next_day, rise
order by day
