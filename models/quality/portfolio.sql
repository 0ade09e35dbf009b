-- One row per sex: the size of the portfolio within the study's dates, and what they leave out.
{{ config(meta={"publish": true}) }}

-- depends_on: {{ ref("merged_records") }}

{# From snapshots, a life enters with its first record, at the end of the day before it is observed. #}
{% set entry = "if(__is_first, __in_force_from, null)" if qxdb_from_snapshots() else "entry_date" %}

with
{% if qxdb_from_snapshots() %}
lives as (select sex, count(distinct hash(id, birth_date)) as lives from {{ ref("spells") }} group by sex),
{% else %}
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
{% endif %}

cells as (
    select sex, sum(deaths)::bigint as deaths, sum(exposure order by exposure) as exposure
    from {{ ref("lexis_triangles") }}
    group by sex
),

-- A life with several records enters with its first, and only its first death counts.
outside as (
    select
        sex,
        count_if(death_date < first_day) as deaths_before_start,
        count_if(death_date > last_day) as deaths_after_end,
        count_if(entry_date > last_day) as entries_after_end
    from (
        select sex, {{ entry }} as entry_date, if(died, exit_date, null) as death_date
        from (
            from {{ ref("stg_policies") }}
            where {{ entry }} > {{ setting("last_day") }} or (died and exit_date not between {{ setting("first_day") }} and {{ setting("last_day") }})
        )
        {{ without_repeated_ids(ref("repeated_records")) }}
        union all
        select sex, min({{ entry }}), min(exit_date) filter (died)
        from {{ ref("repeated_records") }}
        where {{ not_replaced() }}
        group by id, sex, birth_date
    ), {{ qxdb_observed_days() }}
    group by sex
)

select
    sex, first_day, last_day, lives, deaths, exposure,
    coalesce(deaths_before_start, 0)::bigint as deaths_before_start,
    coalesce(deaths_after_end, 0)::bigint as deaths_after_end,
    coalesce(entries_after_end, 0)::bigint as entries_after_end
from lives join cells using (sex) left join outside using (sex), (select first_day, last_day from {{ source("raw", "settings") }})
order by sex
