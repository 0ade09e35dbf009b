"""How each run of `listings` ends, and its records: the rules for snapshots, in SQL.

A record is a listing, from the next day to the next snapshot, or to its end if that comes first.
"""

from ..policies.causes import DEATH, NOT_STATED
from .listings import ENDING_COLUMNS

UNEXPLAINED = "unexplained"
"""The cause of exit of a policy that is missing from the next snapshot."""

# A policy that ends alive on a snapshot's day is in force at its end, if the snapshot says so.
_OUTLASTS_DAY = """coalesce(
    {0}.ending_day > day or ({0}.ending_day = day and not {0}.ends_in_death and not {0}.is_undated),
    true
)"""

ENDINGS = f"""
    -- One row per death or exit that any file tells of. With no `policy`, it ends them all. One
    -- with no date is known by the `day` of the snapshot whose status tells of it.
    create or replace table endings as
    with
    own as (
        select
            l.life, l.policy, coalesce(exit_date, day) as day, exit_date is null as is_undated,
            is_death, is_counted, cause, notified_date, has_left, snapshot, r.last
        from (from listed where ends) as l
        join snapshots using (snapshot)
        left join runs as r
            on (r.life, r.policy) = (l.life, l.policy) and not came_and_went
            and l.snapshot between r.first and r.last
    ),
    -- Beside a row in force, an exit is that of one part. A date ahead may yet be put back.
    from_snapshots as (
        select life, policy, day, is_undated, is_death, is_counted, cause, min(notified_date)
        from own
        group by all
        having is_death or (
            not bool_or(has_left and last is not null) and bool_or(has_left or snapshot = last)
        )
    ),
    told as (
        select
            row_number() over () as told, holder, policy, sex, birth_date,
            coalesce(exit_date, day) as day, exit_date is null as is_undated,
            is_death, is_counted, cause, notified_date
        from share
        where ends and (day is null or not is_whole)
    ),
    -- Where lives share an id, it is the one with that birth, or else the one last listed nearest.
    from_elsewhere as (
        select life, policy, told.day, is_undated, is_death, is_counted, cause, notified_date
        from told
        join lives using (holder)
        join snapshots as earliest on earliest.snapshot = first
        join snapshots as latest on latest.snapshot = last
        qualify row_number() over (
            partition by told
            order by
                told.birth_date is distinct from lives.birth_date,
                told.sex is distinct from lives.sex,
                earliest.day >= told.day,
                abs(latest.day - told.day),
                lives.birth_date,
                lives.sex
        ) = 1
    )
    from from_elsewhere union all from from_snapshots;

    -- One file gives the date of an exit, and the next snapshot says that it was a death.
    update endings as e
    set is_death = true, is_counted = death.is_counted, cause = '{DEATH}'
    from endings as death join snapshots using (day)
    where e.life = death.life and death.is_death and death.is_undated
        and e.cause = '{NOT_STATED}' and not e.is_undated
        and e.day > previous_day and e.day <= death.day;

    -- A death before a life's entry is that of an earlier holder of the id.
    create or replace table too_early as
    select distinct life, day
    from endings join lives using (life)
    where is_death and day < first_entry and first_entry <= (
        select day from snapshots where snapshot = first
    );

    delete from endings as e using too_early as t where (e.life, e.day) = (t.life, t.day);

    -- A death ends every run of the life. Another exit ends the run that it falls in or just
    -- before, unless the policy entered again. The first counts, and a death before the others.
    create or replace table ended_runs as
    with
    first_endings as (
        select
            r.life, r.policy, first, came_and_went,
            min({{
                'day': e.day,
                'is_undated': is_undated,
                'is_alive': not is_death,
                'is_vague': cause = '{NOT_STATED}',
                'cause': cause,
                'is_counted': is_counted
            }}) as ending
        from runs as r
        join endings as e using (life)
        join snapshots on snapshot = first
        where is_death or (
            coalesce(e.policy = r.policy or r.policy = '', true)
            and coalesce(e.day > previous_day, true)
            and coalesce(e.day >= entry_date, true)
        )
        group by all
    ),
    notices as (
        select life, min(notified_date) as notified_date from endings where is_death group by all
    ),
    holders as (
        select
            life, holder, life_sex as sex, life_birth_date as birth_date, shares_holder
        from lives
        group by all
    ),
    spans as (
        select
            life,
            min(first) as life_first,
            min(policy) < max(policy) or max(parts) > 1 as has_parts
        from runs
        group by all
    )
    select
        r.* exclude (entry_date, parts, is_in_two_files),
        holders.* exclude (life, shares_holder),
        shares_holder or has_parts as shares_id,
        first = life_first as is_first_run,
        snapshots.day + 1 as first_seen,
        ending.day as ending_day,
        ending.is_undated as is_undated,
        not ending.is_alive as ends_in_death,
        ending.is_counted as ends_counted,
        ending.cause as ending_cause,
        if(ends_in_death and notified_date >= ending_day, notified_date, null) as death_notified
    from runs as r
    join holders using (life)
    join spans using (life)
    join snapshots on snapshot = first
    left join first_endings using (life, policy, first, came_and_went)
    left join notices using (life);

    -- A life is not missing if the next snapshot has another of its policies, perhaps the same one
    -- under a new number. The amount then holds until that snapshot.
    alter table ended_runs add column life_stays boolean default false;

    update ended_runs as r set life_stays = true
    where shares_id and not $is_by_policy and exists (
        from ended_runs as other, snapshots
        where other.life = r.life and snapshot = r.last + 1 and not other.came_and_went
            and snapshot between other.first and other.last
            and {_OUTLASTS_DAY.format("other")}
    )
"""

RECORDS = f"""
    create or replace table records as
    with
    placed as (
        select
            l.* exclude ({ENDING_COLUMNS}, copies, file), r.* exclude (life, policy),
            day, previous_day, next_day,
            $serves_entry and snapshot = first
                and coalesce(entry_date > previous_day and entry_date <= day, false) as has_lead_in
        from listed as l
        join ended_runs as r
            on (l.life, l.policy, l.has_left) = (r.life, r.policy, r.came_and_went)
            and l.snapshot between r.first and r.last
        join snapshots using (snapshot)
    ),
    -- The days after a snapshot, up to and with the next one's.
    spans as (
        select
            *, true as is_listed, snapshot as period, day + 1 as first_day, next_day as period_end,
            day as in_force_from, snapshot = first and not has_lead_in as is_start,
            snapshot = last and next_day is not null and not life_stays as is_missing_next
        from placed
        where not has_left and {_OUTLASTS_DAY.format("placed")}
        union all
        -- The days from the entry to the first snapshot that follows it.
        select *, false, snapshot - 1, entry_date, day, entry_date, true, has_left
        from placed
        where has_lead_in and coalesce(ending_day >= entry_date, true)
    ),
    ended as (
        select
            *,
            coalesce(ending_day <= coalesce(period_end, 'infinity'), false) as is_explained,
            first_day - 1 + ((period_end - first_day + 1) // 2)::integer as half_way,
            case
                when is_explained and is_undated then greatest(half_way, first_day)
                when is_explained then ending_day
                when is_missing_next then half_way
                else period_end
            end as last_day
        from spans
    )
    select
        life, holder, policy, sex, birth_date, period, is_listed, first_day, last_day, shares_id,
        $values_but_issue,
        least(
            coalesce(issue_date, entry_date, first_seen), if(is_listed, first_seen, first_day)
        ) as issue_date,
        coalesce(issue_date, entry_date) is null as is_issue_assumed,
        coalesce(entry_date > day, false) as enters_later,
        coalesce(entry_date <= previous_day, false) as entered_earlier,
        case
            when is_explained then ending_cause when is_missing_next then '{UNEXPLAINED}'
        end as cause,
        is_explained and ends_in_death as dies,
        is_explained and ends_counted and last_day >= first_day as is_counted,
        is_explained and is_undated as is_date_assumed,
        if(dies, death_notified, null) as notified_date,
        if(is_listed or not has_left, day, previous_day) as amount_date,
        in_force_from,
        least(last_day - dies::integer, period_end - 1) as in_force_until,
        is_start,
        is_start and is_first_run as is_first
    from ended;

    -- Policies that start on different days have different half ways, and a life dies once.
    update records as r set last_day = latest.day, in_force_until = latest.day - 1
    from (
        select life, max(last_day) as day from records where dies and is_date_assumed group by all
    ) as latest
    where r.life = latest.life and dies and last_day < latest.day
"""
