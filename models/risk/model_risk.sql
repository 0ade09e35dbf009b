-- One row per key, method and scenario: the reserve under that row of `scenarios`, and its gap to
-- the reserve under the chosen table. A table that cannot value the same lives has no figure.
{{ config(meta={"publish": true}) }}

with
    changes as (select method, scenario, coalesce(interest_change, 0) as __change from {{ ref("scenarios") }}),

    instalments as (
        select * exclude (age, year, q, __spot_rates), __qxdb_discount(__spot_rates, years_ahead) as discount
        from {{ ref("qxdb_scenario_payments") }}, (select {{ setting("interest") }} as __spot_rates)
        where payments is not null
    ),

    -- The change is added to the spot rate of each term.
    present_values as (
        select
            * exclude (years_ahead, payments, discount, __change),
            sum(
                payments * if(years_ahead = 0, 1, pow(pow(discount, -1 / years_ahead) + __change, - years_ahead))
                order by years_ahead, payments
            ) as __value
        from instalments
        join changes using (method, scenario)
        group by all
    ),

    chosen as (
        select * exclude (valuation_date, lives, amount, amount_is_assumed, reserve) from {{ qxdb_best_estimates() }}
    )

select
    * exclude (lives_not_valued, reserve_of_valued, __change, __value),
    if(reserve_of_valued is null, null, __value) as reserve,
    reserve - reserve_of_valued as reserve_gap,
    reserve / nullif(reserve_of_valued, 0) - 1 as reserve_gap_share,
    lives_not_valued
from chosen
cross join changes
natural left join present_values
order by all
