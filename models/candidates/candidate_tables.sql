-- One row per key, method, age and year: the closed table of each candidate that can be fitted.
{{ config(meta={"publish": true}) }}

with cells as (from {{ ref("experience") }}, {{ ref("candidates") }})

select * exclude ({{ recipe() }}, width, last_year, cohort)
from fit_each('cells', '{{ ref("candidate_reference") }}', weights := {{ setting("weights") }}, on_error := 'skip')
order by all
