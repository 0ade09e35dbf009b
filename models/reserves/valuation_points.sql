-- One row per sex, segment, basis, whole age, year and kind of benefit: the lives in force, shared
-- out among the points of the table's grid that surround their exact age and date.
with
    dates as (select valuation_date as __day, __day as __other from {{ setting("valuation_date") }}),

    records as (select *, __day as __at, 'in_force' as reserve_group from ({{ qxdb_records_in_force("dates") }})),

    points as (
        select * exclude (reserve_group)
        from ({{ qxdb_valuation_points("records", "dates") }})
        union all by name
        -- A segment with nobody in force still has its row.
        select
            {{ keys() }},
            {{ "65 as issue_age," if qxdb_by_issue_age() }} unnest(['period', 'cohort']) as basis,
            65 as age,
            year({{ setting("valuation_date") }} + 1)::integer as year,
            0 as lives,
            0 as amount
        from {{ ref("spell_totals") }}
    )

select *, row_number() over ()::integer as cover_point
from (from points order by all)
