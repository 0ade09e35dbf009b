-- One row per key, age and year: the final table, closed with q = 1. Its method is
-- chosen in fitted_rates.sql, and its closure here.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort)
from close_denuit_goderniaux('{{ ref("fitted_rates") }}', last_age := 130, along := '{{ var("along") }}')
order by all
