-- One row per key, age and year of the reference, moved to the portfolio's level of mortality.
-- position_smr has one parameter instead of two, and suits a portfolio with few deaths.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort)
from position_brass(
    '{{ ref("experience") }}',
    '{{ ref("reference_rates") }}',
    level := {{ setting("confidence_level") }},
    weights := {{ setting("weights") }}
)
