-- One row per key: the present value of the benefits in force at the end of the valuation date.
{{ config(meta={"publish": true}) }}

{% set order = "cover_point" if qxdb_by_benefit() else "age, year" %}

with totals as (
    select
        * exclude ({{ qxdb_point_columns() }}),
        {{ setting("valuation_date") }} as valuation_date,
        round(sum(lives))::bigint as lives,
        round(sum(amount order by {{ order }}), 4) as amount,
        {{ "false" if weights()[1:] else "true" }} as amount_is_assumed,
        ceil(round(sum(if(annuity is null, lives, 0) order by {{ order }}), 9))::bigint as lives_not_valued,
        sum(amount * coalesce(annuity, 0) order by {{ order }}) as reserve_of_valued
    from {{ ref("valued_points") }}
    group by all
)

-- Where no life could be valued, the reserve is unknown, and not 0.
select
    * replace (if(lives_not_valued = 0, reserve_of_valued, nullif(reserve_of_valued, 0)) as reserve_of_valued),
    if(lives_not_valued = 0, reserve_of_valued, null) as reserve
from totals
order by all
