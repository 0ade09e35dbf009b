-- One row per key and year from the valuation date: how far that year's payments could be from those
-- expected, from the three risks of reserve_risk. The rows whose keys are NULL are for the whole
-- portfolio.
{{ config(meta={"publish": true}) }}

{% set sums = ["payments", "expected_slope", "expected_variance"] %}
{% set tail = "(1 - " ~ setting("confidence_level") ~ ") / 2" %}

with
    benefits as ({{ qxdb_benefits("__is_valued") }}),

    {{ qxdb_tables() }},

    sizes as (from payment_sensitivities('benefits', {{ qxdb_table_names() }}, {{ qxdb_terms() }})),

    -- Each key has a number, and the whole portfolio has 0.
    keys as (
        select *, row_number() over () as __key
        from (select distinct * exclude (expected_in, {{ sums | join(", ") }}) from sizes order by all)
    ),

    years as (
        select __key, expected_in, {{ qxdb_sums(sums) }}
        from (select * replace (unnest([__key, 0]) as __key) from sizes natural join keys) as sized
        group by __key, expected_in
        -- The futures do not follow the very last lives.
        qualify sum(sized.payments) > 1e-4 * max(sum(sized.payments)) over (partition by __key)
    ),

    -- The error in log mu, at every age alike, that gives the reserve's error from the level.
    levels as (
        select __key, std_error / nullif(abs(__slope), 0) as __level
        from
            (
                select __key, std_error
                from {{ ref("reserve_risk") }}
                natural join keys
                where reserve_part = 'level'
                union all
                select 0, std_error
                from {{ ref("reserve_risk") }}
                where reserve_part = 'level' and sex is null
            )
        join
            (
                select
                    __key,
                    sum(
                        expected_slope * __qxdb_discount(__spot_rates, expected_in + __within) order by expected_in
                    ) as __slope
                from
                    years,
                    (
                        select
                            {{ setting("interest") }} as __spot_rates,
                            0.5
                            + if({{ setting("payment_timing") }} = 'advance', -0.5, 0.5)
                            / {{ setting("payments_a_year") }} as __within
                    )
                group by all
            ) using (__key)
    ),

    -- In whole parts of the largest year's payments, so that the sums do not depend on their order.
    parts as (
        select
            __key,
            reserve_path,
            reserve_normal,
            unnest(range(__years)) as expected_in,
            (unnest(list_resize(payments, __years, 0)) * __scale)::bigint as __paid
        from
            (
                select *, 1e15 * list_sum(reserve_spread) / __largest as __scale
                from {{ ref("qxdb_path_payments") }}
                natural join keys
                cross join (select max(payments) as __largest, max(expected_in) + 1 as __years from years)
                where __largest > 0
            )
    ),

    paths as (
        select coalesce(__key, 0) as __key, reserve_path, reserve_normal, expected_in, sum(__paid)::double as __paid
        from parts
        group by reserve_path, reserve_normal, expected_in, rollup (__key)
    ),

    -- Path 0 is the table's own, and corrects the others for taking a year's survival as linear.
    spreads as (
        select
            __key,
            expected_in,
            payments,
            payments / __paid as __correction,
            sqrt(pow(if(expected_slope = 0, 0, expected_slope * __level), 2) + expected_variance) as __size
        from years
        join levels using (__key)
        join paths using (__key, expected_in)
        where reserve_path = 0 and __paid > 0
    ),

    outcomes as (
        select
            __key, expected_in, payments, list_sort(list(__paid * __correction + reserve_normal * __size)) as __values
        from paths
        join spreads using (__key, expected_in)
        where reserve_path > 0
        group by all
    )

select
    keys.* exclude (__key),
    expected_in as years_ahead,
    (year({{ setting("valuation_date") }} + 1) + expected_in)::integer as year,
    payments,
    {% for name, share in (("lower", tail), ("median", 0.5), ("upper", "1 - " ~ tail), ("payments_995", 0.995)) %}
        greatest(
            __values[ceil(len(__values) * ({{ share }}) - 1e-9)::integer], if(__values[1] is null, null, 0)
        ) as {{ name }},
    {% endfor %}
from outcomes
left join keys using (__key)
order by all
