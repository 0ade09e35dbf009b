-- One row per finding about the policy records, and per detail of it. Counts only.
{{ config(meta={"publish": true}) }}

{% set missing_deaths = qxdb_parent("qxdb_missing_deaths") %}
{% set shared_deaths = qxdb_parent("qxdb_shared_deaths") %}

with
repeated as (select id, sex, birth_date, exit_date, died, __in_later_file from {{ ref("repeated_records") }}),

ids as (select min(sex) <> max(sex) as sexes, min(birth_date) <> max(birth_date) as births from repeated group by id),

lives as (
    select
        -- With a person's id, each of the policies may tell of the same death.
        {{ "count(distinct exit_date) filter (died)" if "__policy_id" in record_columns() else "count_if(died)" }} as deaths,
        max(coalesce(exit_date, 'infinity')) > min(exit_date) filter (where died) as outlives_death
    from repeated
    where {{ not_replaced() }}
    group by id, sex, birth_date
),

periods as (
    select
        *,
        first_day - 1 <= max(last_day) over (
            partition by id, sex, birth_date order by first_day, last_day
            rows between unbounded preceding and 1 preceding
        ) as is_merged
    from {{ ref("repeated_periods") }}
),

births as (
    select birth_date, count(*) {{- " filter (__birth_assumed is not true)" if "__birth_assumed" in record_columns() }} as count, count_if(exit_date - birth_date > 150 * 365) as far_exits
    from {{ ref("stg_policies") }}
    {{- " where __is_first" if qxdb_from_snapshots() }}
    group by all
),

birthdays as (
    select strftime(birth_date, '%m-%d') as day, sum(count) as count, sum(sum(count)) over () / 365 as usual
    from births
    group by day
),

years as (
    select year, sum(deaths) as deaths, sum(exposure order by exposure) as exposure
    from {{ ref("lexis_triangles") }}
    group by year
),

findings (finding, detail, count) as (
    select finding, detail, sum(count) from {{ source("raw", "policy_counts") }}
    where finding <> 'unread_id' and not (finding = 'files_like_snapshots' and {{ setting("later_files_replace") }})
    group by all
    -- Snapshots repeat every life. What they repeat wrongly is counted as they are read.
    {% if not qxdb_from_snapshots() %}
    union all select 'merged_spells', null, count(*) from periods where is_merged
    union all
    select if({{ setting("later_files_replace") }}, 'records_replaced', 'records_in_later_file'), null, count(*)
    from repeated where __in_later_file
    union all select 'lives_with_several_deaths', null, count(*) from lives where deaths > 1
    union all select 'lives_recorded_after_death', null, count(*) from lives where outlives_death
    {% endif %}
    {% if missing_deaths %}
    union all select 'unexplained_exits_like_deaths', null, likely_deaths from {{ missing_deaths }}
    union all
    select 'days_without_recorded_deaths', since || ' to ' || until, until - since + 1
    from (
        select greatest(gap.first_day, study.first_day) as since, least(gap.last_day, study.last_day) as until
        from {{ source("raw", "snapshot_gaps") }} as gap, {{ setting("first_day, last_day") }} as study
    )
    where since <= until
    {% endif %}
    {% if shared_deaths %}
    union all
    select 'deaths_counted_twice', (select min(detail) from {{ source("raw", "policy_counts") }} where finding = 'unread_id'), surplus
    from {{ shared_deaths }} where surplus > 0
    {% endif %}
    {% if segments() %}
    union all
    select 'lives_in_two_segments', null, count(distinct (id, sex, birth_date))
    from periods as a join periods as b using (id, sex, birth_date)
    where a.segment < b.segment and greatest(a.first_day, b.first_day) <= least(a.last_day, b.last_day)
    {% endif %}
    union all select 'ids_with_conflicting_sex', null, count(*) from ids where sexes
    union all select 'ids_with_conflicting_birth_date', null, count(*) from ids where births
    union all select 'exits_past_any_lifetime', null, coalesce(sum(far_exits), 0) from births
    -- Twice the usual number, and more than chance could add.
    union all select 'births_heaped', day, count from birthdays where count > 2 * usual + 6 * sqrt(usual) + 6
    union all select 'exposure_in_year_without_deaths', year::varchar, ceil(exposure) from years where deaths = 0
    {% for check in ("qxdb_recent_deaths", "qxdb_stale_amounts", "qxdb_large_amounts") if qxdb_parent(check) %}
    union all from {{ ref(check) }}
    {% endfor %}
)

select finding, detail, count::bigint as count from findings order by all
