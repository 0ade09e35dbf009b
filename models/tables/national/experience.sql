-- One row per key, age and year: the deaths and exposure that the table is validated on.
{{ config(meta={"publish": true}) }}

select * exclude (mu) from {{ ref("reference_history") }}
