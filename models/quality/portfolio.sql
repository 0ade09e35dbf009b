-- One row per sex: the size of the portfolio within the study's dates.
{{ config(meta={"publish": true}) }}

with
lives as (select sex, count(distinct (id, birth_date)) as lives from {{ ref("spells") }} group by sex),

cells as (
    select sex, sum(deaths)::bigint as deaths, sum(exposure order by year, age) as exposure
    from {{ ref("lexis_squares") }}
    group by sex
)

select sex, first_day, last_day, lives, deaths, exposure
from lives join cells using (sex), {{ source("raw", "settings") }}
order by sex
