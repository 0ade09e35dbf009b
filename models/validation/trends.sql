-- One row per key, indicator and place: the final table's markers, and what needs explaining.
{{ config(meta={"publish": true}) }}

{{ trends_of(qxdb_experience(), qxdb_final_rates()) }}
order by all
