-- One row per key, age and year: the final table. The base table ends with q = 1, so it needs no
-- closure, and keeps its published rates at the oldest ages.
{{ config(meta={"publish": true}) }}

from {{ ref("reference_rates") }}
order by all
