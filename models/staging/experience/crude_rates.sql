-- One row per key, age and year: the rate observed, by lives. Only Hoem's needs no records.
{{ config(meta={"publish": true}) }}

select * exclude (width, last_year, cohort), 'hoem' as estimator, deaths < {{ setting("min_deaths") }} as few_deaths
from (select {{ key_columns() }}, age, year, deaths, exposure from {{ ref("experience_cells") }})
natural join (
    select {{ key_columns() }}, age, width, year, last_year, cohort, mu, q, q_lower, q_upper
    from crude_hoem('{{ ref("experience_cells") }}', level := {{ setting("confidence_level") }})
)
order by all
