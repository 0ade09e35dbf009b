-- One row per key, age and year of the reference, moved to the portfolio's level of mortality.
-- To choose another candidate of `scorecard`, put its function and options in the `from` line.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort)
from position_brass(
    '{{ ref("experience") }}',
    '{{ ref("reference_rates") }}',
    level := {{ setting("confidence_level") }},
    weights := {{ setting("weights") }}
)
