-- One row per key and year from the valuation date, for a portfolio that takes no new life: the
-- payments expected in that year, and the reserve expected at its start.
{{ config(meta={"publish": true}) }}

with
rates as ({{ rates_with_basis(ref("mortality_table")) }}),

instalments as (
    {% if qxdb_by_benefit() %}
    select * exclude (amount) rename (expected_in as __paid_in)
    {% else %}
    select
        * exclude (amount),
        if({{ setting("payment_timing") }} = 'arrears', ceil(years_ahead) - 1, floor(years_ahead)) as __paid_in
    {% endif %}
    from ({{ instalments_under("rates") }})
),

starts as (
    select distinct years_ahead::integer as __start, discount as __discount from instalments where years_ahead % 1 = 0
    union
    select 0, 1
),

years as (
    select
        * exclude (years_ahead, payments, discount, __paid_in, __start, __discount),
        __start as years_ahead,
        (year({{ setting("valuation_date") }} + 1) + __start)::integer as year,
        sum(if(__paid_in = __start, payments, 0) order by instalments.years_ahead, __paid_in) as payments,
        sum(if(__paid_in = __start, payments * discount, 0) order by instalments.years_ahead, __paid_in) as discounted_payments,
        sum(payments * discount / __discount order by instalments.years_ahead, __paid_in) as reserve
    from instalments join starts on __paid_in >= __start
    group by all
)

from years
natural join (select * exclude (valuation_date, lives, amount, amount_is_assumed, reserve_of_valued, reserve) from {{ ref("reserves") }} where reserve_of_valued is not null)
order by all
