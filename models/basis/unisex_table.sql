-- One row per key, age and year: one table for men and women together, under the sex T.
{{ config(meta={"publish": true}) }}

with rates as (from ({{ rates_with_basis(ref("mortality_table")) }}) natural join {{ ref("qxdb_unisex_mix") }})

select 'T' as sex, * exclude (men_share, width, last_year, cohort)
from unisex_rates('rates', age := {{ setting("unisex_age") }})
order by all
