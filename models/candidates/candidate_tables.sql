-- One row per key, method, age and year: the closed table of each candidate that can be fitted.
{{ config(meta={"publish": true}) }}

with cells as ({{ qxdb_with_recipes() }})

select * exclude ({{ recipe() }}, width, last_year, cohort)
from fit_each('cells', '{{ qxdb_candidate_reference() }}', weights := {{ setting("weights") }}, on_error := 'skip')
order by all
