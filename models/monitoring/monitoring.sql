-- One row per sex, segment, weighting and period: the deaths against the signed table that `monitor`
-- names, with no refit. The rows whose keys are NULL are for the whole portfolio.
{{ config(meta={"publish": true}) }}

{% set found = ref("qxdb_monitored") %}
{% set sums = ["__not_covered", "__deaths", "__amounts", "__expected_0", "__expected_1", "__expected_2", "__expected_3"] %}
{% set keys = qxdb_columns(found) | reject("in", sums + ["__period"]) | list %}

with
    groups as (
        {% if keys %}
            select *, dense_rank() over (order by {{ qxdb_listed(keys) }}) as __group
            from {{ found }}
            union all by name
        {% endif %}
        select
            0 as __group,
            __period,
            {% for name in sums %} sum({{ name }} order by {{ name }}) as {{ name }}, {% endfor %}
        from {{ found }}
        group by all
    ),

    compared as (
        select
            __group,
            weights,
            period_number,
            if(weights = 'lives', __deaths, __amounts)::double as actual,
            season * known * if(weights = 'lives', __expected_0, __expected_1) as expected,
            season * known * if(weights = 'lives', __expected_0, __expected_2) as expected_squares,
            season * known * if(weights = 'lives', __expected_0, __expected_3) as expected_cubes,
            season * (1 - known) * if(weights = 'lives', __expected_0, __expected_1) as expected_late,
            (period_end - period_start + 1) / 365.25 as period_years
        from (select __group, __period as period_number, {{ sums | join(", ") }} from groups)
        join {{ ref("qxdb_monitored_periods") }} using (period_number)
        cross join (values ('lives'), ('amounts')) as weightings(weights)
        qualify weights = 'lives' or max(__expected_1) over () > 0
    ),

    judged as (
        select *
        from
            monitor_deaths(
                'compared',
                level := {{ setting("confidence_level") }},
                on_error := (select if(count(*) > 0, 'stop', 'skip') from {{ found }})
            )
        join compared using (__group, weights, period_number)
        join {{ ref("qxdb_monitored_periods") }} using (period_number)
    )

select
    {% for key in keys %} groups.{{ qxdb_listed([key]) }}, {% endfor %}
    split_part({{ setting("monitor") }}, ' ', 1) as signed_version,
    {% for name in ("weights", "period_start", "period_end", "actual", "expected", "expected_late") %}
        judged.{{ name }},
    {% endfor %}
    __not_covered::double as deaths_not_covered,
    {% for name in (
        "ratio", "ratio_lower", "ratio_upper", "cumulative_ratio", "cumulative_lower", "cumulative_upper",
        "alarm_below", "alarm_above", "standard_errors"
    ) %}
        judged.{{ name }},
    {% endfor %}
    case
        when judged.lacks_deaths
        then 'lacks deaths'
        -- A table that is fitted by amounts does not claim to be right by lives.
        when judged.weights = 'lives' and {{ setting("monitor_weights") }} = 'amounts'
        then 'not judged'
        else judged.verdict
    end as verdict
from judged
join groups on judged.__group = groups.__group and judged.period_number = __period
order by all
