-- One row per key, group of lives, age, year and leg of benefit: the sums from which the reserve's
-- movement is found. The groups are those in force, and what changed since the last earlier
-- valuation. A row can be one person's, so it is never published.
with
    period as (
        select unnest({{ setting("earlier_valuations") }}::date[]) as since, {{ setting("valuation_date") }} as until
    ),

    dates as (
        select since as __day, until as __other
        from period
        union all
        select until, since
        from period
    ),

    -- All but the opening lives are valued as they would stand now.
    records as (
        select *, if(reserve_group = 'opening', __day, greatest(__day, __other)) as __at
        from
            (
                select
                    *,
                    unnest(
                        case
                            when __day > __other and not __stays
                            then ['new']
                            when __day > __other
                            then if(__changes, ['changed_to'], [])
                            when not __stays
                            then ['opening', if(__dies, 'died', 'left')]
                            else if(__changes, ['opening', 'changed_from'], ['opening'])
                        end
                    ) as reserve_group
                from ({{ qxdb_records_in_force("dates") }})
            )
    ),

    points as (
        select
            * exclude (__is_valued) replace (if(__is_valued, amount, 0) as amount),
            null::date as reserve_since,
            'in_force' as reserve_group
        from {{ ref("qxdb_covered_points") }}
        union all by name
        select *, (select since from period) as reserve_since
        from ({{ qxdb_valuation_points("records", "dates") }})
        where basis in (select basis from {{ ref("qxdb_covered_points") }})
    ),

    benefits as (select * exclude (lives) from points)

from split_benefits('benefits')
union all by name
select * exclude ({{ qxdb_benefit_columns() }}, lives), round(sum(lives))::bigint as lives
from points
group by all
order by all
