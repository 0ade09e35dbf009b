-- One row per key and year from the valuation date, for a portfolio that takes no new life: the
-- payments expected in that year, and the reserve expected at its start.
-- Its test compares it with each point's own value.
-- depends_on: {{ ref("valued_points") }}
{{ config(meta={"publish": true}) }}

with
    years as (
        select
            * exclude (years_ahead, payments, expected_in, __spot_rates),
            expected_in as years_ahead,
            (year({{ setting("valuation_date") }} + 1) + expected_in)::integer as year,
            sum(payments order by paid.years_ahead) as payments,
            sum(
                payments * __qxdb_discount(__spot_rates, paid.years_ahead) order by paid.years_ahead
            ) as discounted_payments,
            __qxdb_discount(__spot_rates, expected_in) as __discount
        from {{ ref("qxdb_payments") }} as paid, (select {{ setting("interest") }} as __spot_rates)
        group by all
    ),

    still_to_pay as (
        from years
        natural join
            (
                select
                    * exclude (
                        year, payments, __discount) rename(years_ahead as __later, discounted_payments as __value)
                from years
            )
        where __later >= years_ahead
    ),

    valued as (
        select * exclude (valuation_date, lives, amount, amount_is_assumed, reserve_of_valued, reserve)
        from {{ qxdb_best_estimates() }}
        where reserve_of_valued is not null
    )

from
    (
        select * exclude (__discount, __later, __value), sum(__value / __discount order by __later) as reserve
        from still_to_pay
        group by all
    )
natural join valued
order by all
