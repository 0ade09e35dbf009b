-- One row per key, direction, age and year from which the table runs to its end.
{{ config(meta={"publish": true}) }}

with tables as (
    select *, 'year' as along from life_table('{{ ref("mortality_table") }}', along := 'year')
    union all
    select *, 'cohort' from life_table('{{ ref("mortality_table") }}', along := 'cohort')
)

select
    * exclude (
        along, age, width, year, last_year, cohort, mu, q, survivors, deaths, person_years,
        e_curtate, e_complete, e_partial, e_partial_complete, median_age, entropy
    ),
    along,
    age,
    year,
    e_curtate,
    e_complete
from tables
where e_complete is not null
order by all
