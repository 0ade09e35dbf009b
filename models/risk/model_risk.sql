-- One row per key, method and scenario: the reserve under that row of `scenarios`, and its gap to
-- the reserve under the chosen table.
{{ config(meta={"publish": true}) }}

with
-- Most of a table's cells are in the past, or of generations not yet born.
tables as (
    from {{ ref("qxdb_scenario_cells") }}
    where year is null or {{ setting("extend_last_year") }} or (
        year >= (select min(year) - 2 from {{ ref("valued_points") }})
        {%- if not qxdb_by_benefit() %}
        and year - age <= (select max(year - age) from {{ ref("valued_points") }})
        {%- endif %}
    )
),

instalments as ({{ instalments_under("tables", ref("scenarios")) }}),

changes as (select method, scenario, coalesce(interest_change, 0) as __change from {{ ref("scenarios") }}),

-- The change is added to the spot rate of each term.
present_values as (
    select
        * exclude (years_ahead, payments, discount, amount, __change {{- ", expected_in" if qxdb_by_benefit() }}),
        any_value(amount) as __amount,
        sum(payments * if(years_ahead = 0, 1, (discount ^ (-1 / years_ahead) + __change) ^ -years_ahead) order by years_ahead, payments) as __value
    from instalments join changes using (method, scenario)
    group by all
),

valued as (
    select * exclude ({{ qxdb_point_columns() }}), sum(if(annuity is null, 0, amount)) as __valued
    from {{ ref("valued_points") }}
    group by all
),

compared as (
    select
        * exclude (valuation_date, lives, amount, amount_is_assumed, lives_not_valued, reserve_of_valued, reserve, __valued, __change, __amount, __value),
        -- A table that cannot value the same lives has no figure to compare.
        if(__amount >= __valued * (1 - 1e-12) and reserve_of_valued is not null, __value, null) as reserve,
        reserve_of_valued as __chosen,
        lives_not_valued
    from {{ ref("reserves") }} natural join valued cross join changes natural left join present_values
)

select
    * exclude (__chosen, lives_not_valued),
    reserve - __chosen as reserve_gap,
    reserve / nullif(__chosen, 0) - 1 as reserve_gap_share,
    lives_not_valued
from compared
order by all
