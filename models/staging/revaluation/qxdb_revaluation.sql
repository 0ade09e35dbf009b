-- One row per day that an amount can be of: the factor that brings it to the valuation date.
with
    {% if qxdb_has("revaluation") %}
        years as (
            select year, level, coalesce(lag(level) over (order by year), level) as level_before
            from (select unnest({{ setting("revaluation") }}, recursive := true))
        ),

        days as (
            select
                *,
                make_date(year, 1, 1) + unnest(range(365 + {{ leap("year") }}))::integer as day,
                {{ setting("revaluation_on") }} as rises_on
            from years
        ),

        -- On anniversaries, the year's rise has reached a share of the pensions.
        levels as (
            select
                day,
                if(
                    rises_on = 'anniversary',
                    level_before * pow(level / level_before, dayofyear(day) / (365 + {{ leap("year") }})),
                    if(strftime(day, '%m-%d') < rises_on, level_before, level)
                ) as level
            from days
            where day <= {{ setting("valuation_date") }}
        ),
    {% else %} levels as (select day, level from {{ ref("qxdb_rises") }}),
    {% endif %}

    valued as (
        select
            coalesce(
                arg_max(level, day) filter (day <= {{ setting("valuation_date") }}), arg_min(level, day)
            ) as level_valued
        from levels
    )

select day as __priced_on, level_valued / level as __factor
from levels, valued
