-- One row per key and cell, age or year: the deaths beside those that the final table expects.
{{ config(meta={"publish": true}) }}

{{ all_residuals(qxdb_experience(), qxdb_final_rates()) }}
order by all
