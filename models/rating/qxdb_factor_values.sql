-- One row per factor and value in the records, with the value that stands for it in the fit: the
-- nearest of some round numbers, or its own category. A category of a few lives has none, so that
-- nothing is published of them. Personal data: never published.
{% set fewest_lives, most_values = 10, 4000 // (qxdb_factors() | reject("eq", "amount") | list | length or 1) %}

-- depends_on: {{ ref("qxdb_rated_spells") }}
with
    seen as (
        {% for key in qxdb_factors() %}
            select
                {{ loop.index }} as rating_factor,
                '{{ key }}' as factor,
                {{ "if(__seen = 0, '', __seen::varchar)" if key == "amount" else "__seen" }} as seen,
                approx_count_distinct(id) as lives,
                count(*) as spells,
                count_if(died) as deaths,
                sum(last_day - first_day + 1) as days
            from (select *, {{ qxdb_value_seen(key) }} as __seen from {{ ref("qxdb_rated_spells") }})
            group by __seen {{ "union all" if not loop.last }}
        {% endfor %}
    ),

    -- A value that only the dead have, or only the living, tells the outcome and not the risk.
    outcomes as (
        select
            factor,
            sum(spells) as spells,
            sum(deaths) as deaths,
            sum(days) as days,
            grouping(seen, seen = '') = 3 as is_all
        from seen
        group by grouping sets ((factor, seen, seen = ''), (factor, seen = ''), (factor))
    ),

    refused as (
        select own.factor
        from outcomes as own
        join outcomes as whole on whole.is_all and whole.factor = own.factor
        where
            (own.spells >= 20 and own.deaths >= 0.98 * own.spells and whole.deaths < 0.7 * whole.spells)
            or (own.deaths = 0 and own.days * whole.deaths / whole.days >= 200)
    ),

    parsed as (
        select
            *,
            if(regexp_matches(seen, '^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$'), seen::double, null) as given,
            bool_and(seen = '' or given is not null) over factors
            and count(given) over factors > if(factor = 'amount', 0, 2) as is_numeric,
            -- Whole numbers that many lives share may be codes, so each has its own effect too.
            factor != 'amount'
            and bool_and(coalesce(given = round(given), true)) over factors
            and sum(if(lives >= {{ fewest_lives }}, lives, 0)) over factors
            >= 0.8 * sum(lives) over factors as may_be_codes,
            lives >= {{ fewest_lives }}
            and row_number() over (partition by factor order by lives desc, seen) <= {{ most_values }} as is_common
        from seen
        window factors as (partition by factor)
    ),

    numbers as (
        select
            *,
            sum(lives) over (partition by factor order by given) as up_to,
            sum(lives) over (partition by factor) as everyone
        from parsed
        where is_numeric and given is not null
    ),

    -- Quantiles at even steps of a logistic scale, which reach far into the tails, to two figures
    -- or a tenth of the range.
    quantiles as (
        select factor, min(given) as given
        from numbers, (select 1 / (1 + exp(- unnest(range(-40, 41)) / 4)) as share)
        where
            not may_be_codes
            and up_to
            >= least(greatest(share * everyone, {{ fewest_lives }}), greatest(everyone - {{ fewest_lives }}, 1))
        group by factor, share
    ),

    knots as (
        select distinct factor, round(given, digits::integer) as number
        from
            (
                select
                    *,
                    greatest(
                        1 - floor(log10(greatest(abs(given), 1e-9))),
                        1 - floor(log10(nullif(max(given) over factors - min(given) over factors, 0)))
                    ) as digits
                from quantiles
                window factors as (partition by factor)
            )
        union
        select factor, given
        from numbers
        where may_be_codes and is_common
    ),

    nearest as (
        select
            factor,
            number,
            coalesce((number + lag(number) over (partition by factor order by number)) / 2, '-inf') as since
        from knots
    ),

    standing as (
        select
            parsed.rating_factor,
            parsed.factor,
            seen,
            lives,
            number,
            if(number is null, if(is_common, seen, null), regexp_replace(number::varchar, '\.0$', '')) as value,
            not is_numeric or (may_be_codes and number is not null) as is_category
        from parsed
        asof left join nearest on parsed.factor = nearest.factor and if(is_numeric, given, null) >= since
    )

select
    *,
    if(value is null, null, dense_rank() over (order by value is null, rating_factor, number, value) - 1)::integer
    as rating_value
from standing
where
    if(
        exists (from refused),
        error(
            'study.yml, factors: '
            || (select min(factor) from refused)
            || ' gives away the outcome, as only the dead or only the living have one of its values. '
            || 'Take it out; or, if it is an amount that stops rising at death, set revaluation.'
        ),
        true
    )
