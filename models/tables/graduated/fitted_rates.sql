-- One row per sex, age and year of the study: the portfolio's own rates, smoothed.
-- With no reference, the table covers the study's years only.
-- To choose another candidate of `scorecard`, put its function and options in the `from` line.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort)
from graduate_whittaker(
    '{{ ref("experience") }}',
    level := {{ setting("confidence_level") }},
    weights := {{ setting("weights") }}
)
