-- One row per repeated record that counts, cut to the study's dates and to the life's first
-- death. A life is an id with its sex and date of birth. Personal data: never published.
{{ config(materialized="view") }}

with
records as (
    from {{ ref("repeated_records") }}
    where {{ not_replaced() }}
),

deaths as (select id, sex, birth_date, min(exit_date) as death_date from records where died group by all)

select
    id,
    {{ packed_keys() }},
    birth_date,
    {{ qxdb_entered() }} as entry_date,
    {{ qxdb_issue_date() }} as issue_date,
    {{ qxdb_issue_age() }} as issue_age,
    death_date,
    greatest(entry_date, study.first_day) as first_day,
    least(exit_date, death_date, study.last_day) as last_day
    {{- ", amount" if weights()[1:] }}
from records left join deaths using (id, sex, birth_date)
cross join {{ qxdb_observed_days() }} as study
where greatest(entry_date, study.first_day) <= least(exit_date, death_date, study.last_day)
