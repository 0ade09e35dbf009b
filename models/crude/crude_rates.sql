-- One row per sex, basis, estimator, age and year.
{{ config(meta={"publish": true}) }}

with cells as (from {{ ref("lexis_squares") }} union all from {{ ref("lexis_parallelograms") }})

select sex, basis, 'hoem' as estimator, age, year, deaths::bigint as deaths, exposure, mu, q, q_lower, q_upper
from crude_hoem('cells', level := {{ setting("confidence_level") }})
order by sex, basis, estimator, year, age
