-- One row per key, age and year: the deaths and exposure that the table is validated on.
{{ config(meta={"publish": true}) }}

from {{ ref("reference_table") }}
where year >= {{ var("first_year") }} and age <= {{ var("last_age") }} and deaths is not null and exposure > 0
