-- One row per key, age and year: the final table, closed with q = 1. Its method is
-- chosen in reference_rates.sql, and its closure here.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort)
from close_denuit_goderniaux('{{ ref("reference_rates") }}', last_age := 130, along := '{{ var("along") }}')
order by all
