"""From the rows of a share of the holders to its lives and their runs, in SQL.

The steps start from the view `share`, and from `snapshots`, which has each one's number, its `day`,
and its `previous_day` and `next_day`. A *listing* is a row of a snapshot, and a *run* is a policy's
listings in consecutive snapshots. `convert` fills in each `$name`; `$values` are the columns that a
listing hands to its record.
"""

ENDING_COLUMNS = "ends, exit_date, is_death, is_counted, cause, notified_date"

LISTINGS = f"""
    -- A row that is repeated in every column counts once.
    create or replace table listings as
    select
        holder, policy, snapshot, sex, birth_date, entry_date, $values, {ENDING_COLUMNS},
        ends and coalesce(exit_date <= day, true) as has_left,
        count(*)::integer as copies,
        min(file) as file
    from share join snapshots using (day)
    where is_whole
    group by all;

    -- A rejected row still says that its policy is listed, so the last usable values hold.
    create or replace table held_over as
    select rejected.*, usable.snapshot as usable_snapshot
    from (
        select distinct holder, policy, snapshot
        from share join snapshots using (day)
        where not is_whole
    ) as rejected
    asof join (
        select distinct holder, policy, snapshot from listings
        where holder in (select holder from share where not is_whole and day is not null)
    ) as usable
        on rejected.holder = usable.holder and rejected.policy = usable.policy
        and rejected.snapshot >= usable.snapshot
    where rejected.snapshot > usable.snapshot;

    insert into listings
    select l.* replace (h.snapshot as snapshot, 1 as copies)
    from listings as l join held_over as h
        on (l.holder, l.policy, l.snapshot) = (h.holder, h.policy, h.usable_snapshot);
"""

CAME_AND_WENT = f"""
    -- Such a record is as if the next snapshot had listed it, with its exit.
    insert into listings
    with passing as (
        select share.*, snapshot
        from (from share where day is null and is_whole) as share
        asof join snapshots on share.exit_date <= snapshots.day
        where entry_date > previous_day
    )
    select
        holder, coalesce(policy, ''), snapshot, sex, birth_date, entry_date, $values,
        {ENDING_COLUMNS}, true, 1, min(file)
    from passing as p
    where not exists (
        from listings as l
        where (l.holder, l.policy) = (p.holder, coalesce(p.policy, ''))
            and l.snapshot in (p.snapshot - 1, p.snapshot)
    )
    group by all
"""

LIVES = """
    create or replace table identities as
    select
        holder, sex, birth_date,
        min(snapshot) as first,
        max(snapshot) as last,
        bool_or(not has_left) as was_in_force,
        min(entry_date) as first_entry
    from listings
    group by all;

    -- A new sex or date of birth is a correction, and the latest serves throughout. It is another
    -- life if both are new, if it follows a death, or if one snapshot has both under a policy's id.
    create or replace table lives as
    with
    numbered as (select rowid::integer as identity, * from identities),
    doubtful as (select holder from identities group by all having count(*) > 1),
    shared as (
        select distinct holder
        from listings semi join doubtful using (holder)
        where not has_left and not $has_people
        group by holder, snapshot
        having count(distinct (sex, birth_date)) > 1
    ),
    deaths as (
        select holder, min(coalesce(exit_date, day)) as death_date
        from share semi join doubtful using (holder)
        where ends and is_death
        group by all
    ),
    compared as (
        select
            numbered.*,
            holder in (from shared) or (
                birth_date <> lag(birth_date) over earlier and (
                    sex <> lag(sex) over earlier
                    or (was_in_force and death_date <= day and first > lag(first) over earlier)
                )
            ) as is_another
        from numbered
        semi join doubtful using (holder)
        left join deaths using (holder)
        join snapshots on snapshot = first
        window earlier as (partition by holder order by first, last, sex, birth_date)
    ),
    counted as (
        select
            *,
            count(*) filter (is_another)
                over (partition by holder order by first, last, sex, birth_date) as generation
        from compared
    )
    select
        holder, sex, birth_date, identity as life, sex as life_sex, birth_date as life_birth_date,
        first, last, first_entry, false as shares_holder
    from numbered anti join doubtful using (holder)
    union all
    select
        holder, sex, birth_date,
        min(identity) over life,
        arg_max(sex, (last, first, sex, birth_date)) over life,
        arg_max(birth_date, (last, first, sex, birth_date)) over life,
        min(first) over life,
        max(last) over life,
        min(first_entry) over life,
        min(generation) over holding < max(generation) over holding
    from counted
    window life as (partition by holder, generation), holding as (partition by holder);

    create or replace table listed as
    select life, l.* exclude (holder, sex, birth_date)
    from listings as l join lives using (holder, sex, birth_date);

    drop table listings
"""

RUNS = """
    -- A policy's rows in one snapshot. More than one are parts of it, whose amounts add up.
    create or replace table holdings_listed as
    select
        life, policy, snapshot,
        count(*)::integer as parts,
        min(file) < max(file) as is_in_two_files,
        sum(round(amount * 1e4)::bigint)::bigint as units,
        max(entry_date) filter (entry_date <= day) as entry_date
    from listed join snapshots using (snapshot)
    where not has_left
    group by all;

    create or replace table stays as
    select
        *,
        snapshot - row_number() over in_order as run,
        if(lag(snapshot) over in_order = snapshot - 1, lag(units) over in_order, null) as had_units
    from holdings_listed
    window in_order as (partition by life, policy order by snapshot);

    drop table holdings_listed;

    create or replace table runs as
    select
        life, policy,
        min(snapshot) as first,
        max(snapshot) as last,
        max(entry_date) as entry_date,
        max(parts) as parts,
        bool_or(is_in_two_files) as is_in_two_files,
        false as came_and_went
    from stays
    group by life, policy, run;

    insert into runs
    select life, policy, snapshot, snapshot, min(entry_date), count(*), false, true
    from listed as l join snapshots using (snapshot)
    where has_left and entry_date > previous_day and entry_date <= day and not exists (
        from runs as r
        where (r.life, r.policy) = (l.life, l.policy) and l.snapshot between r.first and r.last + 1
    )
    group by all
"""
