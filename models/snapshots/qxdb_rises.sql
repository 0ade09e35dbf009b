-- One row per snapshot: the index of amounts, from the policies that are in it and in the one before.
--
-- A rise is the ratio of their sums. Those that changed far more than the median policy are left out,
-- as a commutation or a correction is no rise. The median itself would miss rises that few policies
-- get in one period, as on their anniversaries.
{# Steps are thousandths of the ratio's logarithm, so this is a factor of 1.25 either way. #}
{% set widest_steps = 223 %}

with
    classes as (
        select
            *,
            2 * sum(policies) over (partition by day order by step)
            >= sum(policies) over (partition by day) as is_upper_half
        from {{ source("raw", "snapshot_rises") }}
    ),

    medians as (select day, min(step) as median_step from classes where is_upper_half group by day),

    rises as (
        select
            day,
            sum(policies)::bigint as policies,
            sum(units_after::hugeint)::double / sum(units_before::hugeint)::double as ratio
        from classes
        join medians using (day)
        where abs(step - median_step) <= {{ widest_steps }}
        group by day
    ),

    each_snapshot as (from {{ source("raw", "snapshots") }} left join rises using (day))

select
    own.day,
    product(coalesce(earlier.ratio, 1) order by earlier.day) as level,
    own.ratio - 1 as rise,
    coalesce(own.policies, 0) as policies
from each_snapshot as own
join each_snapshot as earlier on earlier.day <= own.day
group by own.day, own.ratio, own.policies
order by own.day
