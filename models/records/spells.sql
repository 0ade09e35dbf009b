-- One row per life and period observed in the study, with one segment and one amount. No day of a
-- life is in two rows. Personal data: never published.
{{ config(materialized="view") }}

select
    id,
    {{ keys() }},
    birth_date,
    greatest(entry_date, study.first_day) as first_day,
    least(exit_date, study.last_day) as last_day,
    died and exit_date <= study.last_day as died
    {{- ", amount" if weights()[1:] }}
from {{ ref("stg_policies") }} as records
anti join (select hash(id) as __hash from {{ ref("repeated_records") }}) on hash(records.id) = __hash
cross join (select first_day, last_day from {{ source("raw", "settings") }}) as study
where entry_date <= study.last_day and coalesce(exit_date >= study.first_day, true)

union all

from {{ ref("merged_records") }}
