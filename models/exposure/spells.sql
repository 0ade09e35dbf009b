-- One row per life and unbroken period observed in the study. Personal data: never published.
-- A life is an id with its sex and date of birth.

with
records as (select * replace (coalesce(exit_date, 'infinity') as exit_date) from {{ ref("stg_policies") }}),

-- Most lives have one record, and need no sorting.
repeated_ids as (select id from records group by id having count(*) > 1),

single as (from records anti join repeated_ids using (id)),

with_first_death as (
    select *, min(exit_date) filter (where died) over (partition by id, sex, birth_date) as death_date
    from records semi join repeated_ids using (id)
),

until_death as (
    select id, sex, birth_date, entry_date, least(exit_date, death_date) as exit_date, death_date
    from with_first_death
    where entry_date <= coalesce(death_date, 'infinity')
),

-- A record starts a spell unless an earlier one reaches the day before its entry.
with_starts as (
    select *, if(entry_date - 1 <= max(exit_date) over earlier, null, entry_date) as spell_start
    from until_death
    window earlier as (
        partition by id, sex, birth_date order by entry_date
        range between unbounded preceding and interval 1 day preceding
    )
),

merged as (
    select
        id,
        sex,
        birth_date,
        spell as entry_date,
        max(exit_date) as exit_date,
        count_if(exit_date = death_date) > 0 as died
    from (
        select *, max(spell_start) over (partition by id, sex, birth_date order by entry_date) as spell
        from with_starts
    )
    group by id, sex, birth_date, spell
)

select
    id,
    sex,
    birth_date,
    greatest(entry_date, study.first_day) as first_day,
    least(exit_date, study.last_day) as last_day,
    died and exit_date <= study.last_day as died
from (from single union all by name from merged), {{ source("raw", "settings") }} as study
where entry_date <= study.last_day and exit_date >= study.first_day
