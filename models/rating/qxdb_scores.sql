-- One row per value of a factor and fifth age: the fit of the factors. Lives are compared only with
-- those of their sex, segment, age, period and band of policy years, so none of those counts twice.
{% set slots = [] %}
{% for key in qxdb_factors() %} {% do slots.append("rating_value_%d" % loop.index) %} {% endfor %}

with
    cells as (
        select
            dense_rank() over (order by {{ packed() }}, age, period, policy_years) as rating_stratum,
            * exclude ({{ packed() }}, period, policy_years)
        from
            (
                select
                    {{ packed() }},
                    age,
                    divide(year(last_day) - year + 2, 3) as period,
                    len(list_filter([1, 2, 5], lambda start:start <= duration)) as policy_years,
                    {% for slot in slots %} {{ slot }}, {% endfor %}
                    sum(deaths)::integer as deaths,
                    sum(__days) / 365.25 as exposure,
                    -- The last year's amounts stand for those in force.
                    sum(if(period = 0, {{ "__days_amount" if weights()[1:] else "__days" }}, 0)::hugeint)::double
                    as amount
                from {{ ref("qxdb_factor_cells") }}, {{ setting("last_day") }}
                group by all
            )
    ),

    factor_values as (
        select distinct rating_value, rating_factor, number as rating_number, is_category as rating_is_category
        from {{ ref("qxdb_factor_values") }}
        where rating_value is not null
    )

-- With no deaths, or no value that enough lives share, nobody is rated, and the summary says why.
from
    rate_factors(
        'cells',
        'factor_values',
        level := {{ setting("confidence_level") }},
        on_error := (select if(max(deaths) > 0 and exists (from factor_values), 'stop', 'skip') from cells)
    )
