-- One row per factor, value and fifth age: what it multiplies a life's force of mortality by.
{{ config(meta={"publish": true}) }}

with
    factor_values as (
        select
            rating_value,
            factor,
            value,
            number,
            if(bool_or(is_category or number is null), pow(10, floor(log10(max(lives)))), null)::bigint
            as lives_at_least
        from {{ ref("qxdb_factor_values") }}
        group by all
    )

select factor, value, number, age, multiplier, multiplier_lower, multiplier_upper, score, fading, lives_at_least
from {{ ref("qxdb_scores") }}
join factor_values using (rating_value)
order by rating_value, age
