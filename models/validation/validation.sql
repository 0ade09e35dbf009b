-- One row per key and statistic: how well the final table fits the experience.
{{ config(meta={"publish": true}) }}

{{ fit_statistics(qxdb_experience(), qxdb_final_rates()) }}
order by all
