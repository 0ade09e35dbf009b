-- One row per key: the present value of the benefits in force at the end of the valuation date.
{{ config(meta={"publish": true}) }}

with
    totals as (
        select
            * exclude ({{ qxdb_benefit_columns() }}, lives, __is_valued),
            {{ setting("valuation_date") }} as valuation_date,
            round(sum(lives order by cover_point))::bigint as lives,
            round(sum(amount order by cover_point), 4) as amount,
            {{ not weights()[1:] }} as amount_is_assumed,
            ceil(round(sum(if(__is_valued, 0, lives) order by cover_point), 9))::bigint as lives_not_valued
        from {{ ref("qxdb_covered_points") }}
        group by all
    ),

    discounted as (
        select
            * exclude (years_ahead, payments, expected_in, __spot_rates),
            sum(payments * __qxdb_discount(__spot_rates, years_ahead) order by years_ahead, expected_in) as __value
        from {{ ref("qxdb_payments") }}, (select {{ setting("interest") }} as __spot_rates)
        group by all
    )

    {% set prudent = qxdb_parent("prudent_reserves") %}

-- Where no life could be valued, the reserve is unknown, and not 0.
select
    * exclude (__value{{ ", __prudent" if prudent }}),
    if(lives_not_valued = 0, coalesce(__value, 0), nullif(__value, 0)) as reserve_of_valued,
    if(lives_not_valued = 0, reserve_of_valued, null) as reserve
    {{ ", if(reserve is null, null, __prudent) as prudent_reserve" if prudent }}
from totals
natural left join discounted
{% if prudent %}
    natural left join
        (
            select
                * exclude (
                    reserve_benefit, margin, reserve, prudent_reserve, margin_cost, margin_cost_share, reserve_floor
                ),
                sum(prudent_reserve order by reserve_benefit) as __prudent
            from {{ prudent }}
            group by all
        )
{% endif %}
order by all
