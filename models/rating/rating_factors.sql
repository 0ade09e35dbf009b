-- One row per factor, value and fifth age: what it multiplies a life's force of mortality by.
{{ config(meta={"publish": true}) }}

select factor, value, number, age, multiplier, multiplier_lower, multiplier_upper, score, fading
from {{ ref("qxdb_scores") }}
join (select distinct rating_value, factor, value, number from {{ ref("qxdb_factor_values") }}) using (rating_value)
order by rating_value, age
