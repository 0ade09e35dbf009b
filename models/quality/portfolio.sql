-- One row per sex: the size of the portfolio within the study's dates.
{{ config(materialized="kept", meta={"publish": true}) }}

with
-- Only a life with repeated records can have more than one spell.
lives as (
    select sex, sum(lives)::bigint as lives
    from (
        select sex, count(*) as lives from {{ ref("spells") }} group by sex
        union all
        select sex, count(distinct (id, birth_date)) - count(*) from {{ ref("merged_records") }} group by sex
    )
    group by sex
),

cells as (
    select sex, sum(deaths)::bigint as deaths, sum(exposure order by exposure) as exposure
    from {{ ref("lexis_triangles") }}
    group by sex
)

select sex, first_day, last_day, lives, deaths, exposure
from lives join cells using (sex), {{ source("raw", "settings") }}
order by sex
