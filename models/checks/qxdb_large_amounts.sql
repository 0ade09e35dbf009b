-- A finding for data_quality, for each sex in which a few lives have amounts far above the others':
-- over 50 times the typical amount and a fiftieth of the total, or over 1,000 times the typical.
{% set least_times, least_share, times_alone = 50, 0.02, 1000 %}

with
    records as (
        select
            id,
            sex,
            {{ "amount" if weights()[1:] else "null::decimal(18, 4)" }} as __amount,
            {{ "__is_first" if qxdb_from_snapshots() else "true" }} as is_policy
        from {{ ref("stg_policies") }}
        cross join {{ setting("first_day, last_day") }}
        where __amount > 0 and entry_date <= last_day and coalesce(exit_date >= first_day, true)
    ),

    -- The typical amount is the geometric mean, which one amount hardly moves.
    books as (
        select
            sex,
            exp(sum(round(1e6 * ln(__amount))::bigint) / count(*) / 1e6) as typical,
            sum(__amount) / count(*) * count(*) filter (is_policy) as total,
            greatest({{ least_times }} * typical, least({{ least_share }} * total, {{ times_alone }} * typical)) as most
        from records
        group by sex
    ),

    large as (
        select sex, id, max(__amount) as __amount, any_value(total) as total
        from records
        join books using (sex)
        where __amount > most
        group by sex, id
    )

-- The share is rounded down to a tenth, since with the total it would give a person's amount.
select
    'amounts_concentrated' as finding,
    format(
        'with over {}% of the amounts of sex {}',
        10 * least(floor(10 * sum(__amount) / any_value(total)), 9)::integer,
        sex
    ).replace('over 0%', 'under 10%') as detail,
    count(*) as count
from large
group by sex
having sum(__amount) > {{ least_share }} * any_value(total)
