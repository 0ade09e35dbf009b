-- One row per sex, segment and date of birth: the lives that are on cover on the valuation date and
-- outlive it. Personal data: never published. It is for a study's own models.
{{ config(materialized="view") }}

with dates as (select valuation_date as __day, __day as __other from {{ setting("valuation_date") }})

select
    {{ unpacked_keys() }},
    birth_date,
    round(sum(__share) / {{ qxdb_life_parts() }})::bigint as lives,
    sum(__units) / {{ qxdb_amount_parts() }} as amount
from ({{ qxdb_records_in_force("dates") }})
group by {{ packed() }}, birth_date
