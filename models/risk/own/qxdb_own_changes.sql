-- One row per key, age and year: the factor by which the user's own mortality_table differs from its
-- closure of the fitted rates. Each scenario's table is changed alike. It is NULL where the changes
-- cannot be told from the closure. If there are none, there are no rows.
with
    fitted as (
        select * exclude (open_table) from ({{ qxdb_valued_rates(ref("open_tables")) }}) where open_table = 'fitted'
    ),

    closures as (from (select distinct {{ key_columns() }} from fitted) natural join ({{ qxdb_own_closures() }})),

    closed as (
        select * exclude (scenario_closure, scenario_options)
        from
            close_by_each(
                'closures', 'fitted', method := 'scenario_closure', options := 'scenario_options', on_error := 'skip'
            )
    ),

    -- A closure that is not known is taken to leave the ages under 80 alone.
    unchanged as (
        select *, true as __is_closed
        from closed
        union all by name
        select *, false as __is_closed
        from fitted
        natural anti join (select distinct {{ key_columns() }} from closed)
        where age < 80
    ),

    ratios as (
        select
            * exclude (q, __q, __year),
            case when q in (0, 1) then null when __q = 1 then 'infinity' else __q / q end as scenario_change
        from (select *, coalesce(year, -1) as __year from unchanged)
        natural join
            (
                select * exclude (year, q), coalesce(year, -1) as __year, q as __q
                from ({{ rates_with_basis(ref("mortality_table")) }})
            )
    ),

    changed as (
        select distinct * exclude (age, year, scenario_change)
        from ratios
        where exists (from ratios where abs(scenario_change - 1) > 1e-9)
    ),

    cells as (
        from changed
        natural join (select distinct {{ key_columns() }}, year from fitted)
        cross join (select range::integer as age from range(151))
    ),

    -- The last age and year that have a factor serve those beyond them.
    by_age as (
        select
            * replace (
                last_value(scenario_change ignore nulls) over (partition by __key, year order by age) as scenario_change
            )
        from
            (
                select *, coalesce(year, -1) as __year
                from cells
                natural join (select *, row_number() over () as __key from changed)
            )
        natural left join (select * exclude (year), coalesce(year, -1) as __year from ratios)
    )

select
    * exclude (__key, __year, __is_closed) replace (
        if(
            __is_closed,
            coalesce(last_value(scenario_change ignore nulls) over (partition by __key, age order by year), 1),
            null
        ) as scenario_change
    )
from by_age
