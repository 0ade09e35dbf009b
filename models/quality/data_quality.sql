-- One row per finding about the policy records, and per detail of it. Counts only.
{{ config(meta={"publish": true}) }}

with
records as (from {{ ref("stg_policies") }}),

repeated as (from records where id in (select id from records group by id having count(*) > 1)),

ids as (
    select count(distinct sex) as sexes, count(distinct birth_date) as births from repeated group by id
),

lives as (
    select
        id,
        sex,
        birth_date,
        count_if(died) as deaths,
        min(exit_date) filter (where died) as death_date,
        max(coalesce(exit_date, 'infinity')) as last_exit
    from repeated
    group by all
    having count(*) > 1
),

observed_records as (
    select count(*) as count
    from records left join lives using (id, sex, birth_date), {{ source("raw", "settings") }}
    where greatest(entry_date, first_day) <= least(exit_date, death_date, last_day)
),

birthdays as (
    select strftime(birth_date, '%m-%d') as day, sum(count) as count, sum(sum(count)) over () / 365 as usual
    from (select birth_date, count(*) as count from records group by all)
    group by day
),

years as (
    select year, sum(deaths) as deaths, sum(exposure order by sex, age) as exposure
    from {{ ref("lexis_squares") }}
    group by year
),

findings (finding, detail, count) as (
    select finding, detail, sum(count) from {{ source("raw", "policy_counts") }} group by all
    union all select 'merged_spells', null, count - (select count(*) from {{ ref("spells") }}) from observed_records
    union all select 'lives_with_several_deaths', null, count(*) from lives where deaths > 1
    union all select 'lives_recorded_after_death', null, count(*) from lives where last_exit > death_date
    union all select 'ids_with_conflicting_sex', null, count(*) from ids where sexes > 1
    union all select 'ids_with_conflicting_birth_date', null, count(*) from ids where births > 1
    union all select 'exits_past_any_lifetime', null, count(*) from records where exit_date - birth_date > 150 * 365
    -- Twice the usual number, and more than chance could add.
    union all select 'births_heaped', day, count from birthdays where count > 2 * usual + 6 * sqrt(usual) + 6
    union all select 'exposure_in_year_without_deaths', year::varchar, ceil(exposure) from years where deaths = 0
)

select finding, detail, count::bigint as count from findings order by all
