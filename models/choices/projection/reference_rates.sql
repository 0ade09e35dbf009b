-- One row per key, age and year: the reference's smooth past, and its forecast.
{{ config(meta={"publish": true}) }}

{{ qxdb_projected(ref("reference_history"), run_off_horizon(ref("reference_history"))) }}
