-- A finding for data_quality, if the study's last months have too few deaths: under three quarters
-- of what the three years before them expect, and fewer than chance explains.
{% set longest, baseline, least_z = 180, 3 * 365, 2.9 %}

with
    days as (
        select {{ setting("last_day") }} - day as days_back, sum(lives) as lives, sum(deaths) as deaths
        from {{ ref("qxdb_days") }}
        group by all
    ),

    usual as (
        select sum(deaths) as usual_deaths, sum(lives) as usual_lives
        from days
        where days_back between {{ longest }} and {{ longest + baseline }}
    ),

    last_days as (
        select span, sum(deaths) as deaths, sum(lives) as lives
        from days, (values (30), (60), (90), ({{ longest }})) as spans(span)
        where days_back < span
        group by span
    ),

    -- Given the deaths of both periods, those of the last days are binomial.
    tested as (
        select
            span,
            deaths,
            usual_deaths * lives / usual_lives as expected,
            (deaths + usual_deaths) / (lives + usual_lives) as pooled_rate,
            2 * (
                deaths * ln(greatest(deaths, 1) / (lives * pooled_rate))
                + usual_deaths * ln(usual_deaths / (usual_lives * pooled_rate))
            ) as deviance
        from last_days, usual
        where usual_deaths > 0
    )

select
    'deaths_missing_at_the_end' as finding,
    format('the last {} days have {:,} of {:,} expected', span, deaths::bigint, round(expected)::bigint) as detail,
    round(expected - deaths) as count
from tested
where deaths < 0.75 * expected and deviance > {{ least_z ** 2 }}
order by expected - deaths desc, span
limit 1
