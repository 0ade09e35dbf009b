-- One row per key: how far off the payments are, and so how the reserve moves with interest. The row
-- whose keys are NULL is for the whole portfolio.
{{ config(meta={"publish": true}) }}

{% set sums = ["__value", "__timed", "__slope", "__curvature"] %}

with
    discounted as (
        select
            * exclude (years_ahead, payments, expected_in, __spot_rates, __discount, __growth),
            payments * __discount as __value,
            years_ahead * __value as __timed,
            __timed / __growth as __slope,
            (years_ahead + 1) * __slope / __growth as __curvature
        from
            (
                select
                    *,
                    __qxdb_discount(__spot_rates, years_ahead) as __discount,
                    if(years_ahead = 0, 1, pow(__discount, -1 / years_ahead)) as __growth
                from {{ ref("qxdb_payments") }}, (select {{ setting("interest") }} as __spot_rates)
            )
    ),

    totals as (
        select * exclude ({{ sums | join(", ") }}), {{ qxdb_sums(sums) }}
        from discounted
        group by all
        union all by name
        select {{ qxdb_sums(sums) }}
        from discounted
    )

select
    * exclude ({{ sums | join(", ") }}),
    __timed / __value as macaulay_duration,
    __slope / __value as modified_duration,
    __curvature / __value as convexity
from totals
where __value > 0
order by all
