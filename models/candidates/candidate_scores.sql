-- One row per key and method: the figures that the scorecard ranks on.

with
fit as (
    select
        * exclude (sample, statistic, value, p_value, caution, pooled_value, pooled_p_value, pooled_caution, rejects),
        any_value(value) filter (sample = 'in_sample' and statistic = 'smr') as actual_over_expected,
        string_agg(statistic, ', ' order by statistic) filter (sample = 'in_sample' and rejects) as rejected_by,
        any_value(value) filter (sample = 'held_out' and statistic = 'deviance') as held_out_deviance,
        any_value(value) filter (sample = 'held_out' and statistic = 'smr') as held_out_actual_over_expected,
        -- These tests take the refitted table as exact, so more is asked of them.
        string_agg(statistic, ', ' order by statistic) filter (sample = 'held_out' and rejects and pooled_p_value < 0.001) as held_out_rejected_by
    from {{ ref("candidate_validation") }}
    group by all
),

-- A finding about both sexes counts against each.
trends as (
    select * exclude (sex, indicator, age, last_age, year, last_year, value, benchmark, finding), sex as __sex, indicator as __indicator
    from {{ ref("candidate_trends") }}
    where finding is not null
),

findings as (
    select fits.*, count(distinct __indicator) filter (coalesce(__sex = to_json(fits) ->> 'sex', true))::integer as trend_findings
    from {{ ref("candidate_fits") }} as fits natural left join trends
    group by all
),

errors as (
    select * exclude (per, {{ residual_columns() }}), avg(relative_error order by age) as relative_error
    from {{ ref("candidate_residuals") }}
    where per = 'age' and relative_error < 1
    group by all
),

risks as (
    select
        * exclude (quantity, age, year, estimate, cv, lower, median, upper, relative_dispersion, refits),
        avg(relative_dispersion order by age, year) as relative_dispersion
    from {{ ref("estimation_risk") }}
    where quantity = 'period_expectancy' and age between 50 and 85
    group by all
)

from findings natural left join fit natural left join errors natural left join risks
