-- One row: the margin at which the whole portfolio's reserve is enough with the stated confidence.
with
    benefits as ({{ qxdb_benefits() }}),

    {{ qxdb_tables() }},

    bound as (select 0 as age where false),

    futures as (
        select reserve_normal, sum(reserve_on_path order by reserve_on_path) as on_path
        from {{ ref("reserve_paths") }}
        group by reserve_path, reserve_normal
    ),

    -- The level and chance are normal, and are added to each future as reserve_risk adds them.
    other_risks as (
        select
            if(count(std_error) = 2, sqrt(sum(pow(std_error, 2))), null)
            / (select stddev_samp(reserve_normal order by reserve_normal) from futures) as size,
            max(reserve) as best_estimate
        from {{ ref("reserve_risk") }}
        where sex is null and reserve_part in ('level', 'chance')
    ),

    needed as (
        select
            list_sort(list((on_path + reserve_normal * size) / best_estimate))[
                ceil(count(*) * {{ setting("prudence_confidence") }} - 1e-9)::integer
            ] as ratio,
            coalesce(max(best_estimate), 0) = 0 as is_empty
        from futures, other_risks
    ),

    tried as (
        select margin, sum(prudent_reserve order by prudent_reserve) / sum(reserve order by reserve) as ratio
        from {{ qxdb_prudent_values("list_transform(range(91), lambda step: step / 100)") }}
        group by margin
    ),

    -- Between two margins that were tried, the reserve is taken as linear.
    steps as (
        select *, lag(margin, 1, 0) over by_margin as margin_before, lag(ratio, 1, 0) over by_margin as ratio_before
        from tried
        window by_margin as (order by margin)
    ),

    enough as (
        select
            min(
                margin_before + (margin - margin_before) * (needed.ratio - ratio_before) / (steps.ratio - ratio_before)
            ) filter (needed.ratio > ratio_before and needed.ratio <= steps.ratio) as margin
        from steps, needed
    )

select
    case
        when is_empty
        then 0
        when ratio is null
        then error('prudence by confidence needs the reserve''s interval, which could not be found; give a margin.')
        when margin is null
        then error('prudence: no margin up to 90% gives the reserve that confidence; lower it, or give a margin.')
        else ceil(round(margin * 1e4, 6)) / 1e4
    end as margin
from needed, enough
