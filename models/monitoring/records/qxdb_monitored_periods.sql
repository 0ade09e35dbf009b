-- One row per period that is monitored, with what the season and late notice do to its deaths.
{% set delays = qxdb_parent("notification_delays") %}
{% set check = qxdb_parent("qxdb_recent_deaths") %}
{% set half_year, prior_deaths = 182, 400 %}

with
    days as (
        select day, 2 * pi() * dayofyear(day) / 365.25 as angle, sum(lives) as lives, sum(deaths) as deaths
        from {{ ref("qxdb_days") }}
        where day < {{ setting("monitor_since") }}
        group by day
    ),

    -- Each earlier day's deaths, and those at the rate of the year around it.
    usual as (
        select day, angle, deaths, lives * sum(deaths) over around / sum(lives) over around as expected
        from days
        window around as (order by day range between {{ half_year }} preceding and {{ half_year }} following)
        qualify count(*) over around > 2 * {{ half_year }}
    ),

    -- A yearly wave, shrunk as if its size were about 7%.
    season as (
        select
            {% for wave in ("cos", "sin") %}
                coalesce(
                    2 * sum((deaths - expected) * {{ wave }} (angle) order by day) / (sum(deaths) + {{ prior_deaths }}),
                    0
                ) as of_{{ wave }},
            {% endfor %}
        from usual
    ),

    monitored as (
        select day, 2 * pi() * dayofyear(day) / 365.25 as angle, last_day, monitor_months
        from
            (
                select
                    *,
                    greatest(monitor_since, first_day)
                    + unnest(range(last_day - greatest(monitor_since, first_day) + 1))::integer as day
                from {{ setting("monitor_since, monitor_months, first_day, last_day") }}
            )
    ),

    weighted as (
        select
            monitored.*,
            greatest(1 + of_cos * cos(angle) + of_sin * sin(angle), 0.1) as season,
            {{ "coalesce(known_share, (day < extracted)::integer)" if delays else 1 }} as known
        from monitored
        cross join season
        {% if delays %}
            cross join (select max(extracted_on) as extracted from {{ delays }})
            left join {{ delays }} on delay_days = extracted - day
        {% endif %}
    )

select
    divide(12 * year(day) + month(day) - 1, monitor_months) as period_number,
    min(day) as period_start,
    max(day) as period_end,
    avg(season order by day) as season,
    sum(season * known order by day) / sum(season order by day) as known,
    -- With no allowance, deaths that seem to be missing would pass for low mortality.
    {{ "exists (from %s)" % check if check else "false" }}
    and max(day) > max(last_day) - {{ half_year }} as lacks_deaths
from weighted
group by 1
order by 1
