-- A finding for data_quality, if the amounts of those who left look older than the others'.
--
-- Each year's deaths are compared with all the like lives who were there that year. The dead have
-- smaller pensions in any book, by a gap that depends on age. If an amount stops rising at the exit,
-- the gap also grows with the years by which the others' amounts are newer. That slope is the rise.
{% set least_z, least_rise = 3, 0.005 %}

with
    records as (
        select
            sex,
            divide(year(birth_date), 3) as generation,
            year(greatest(entry_date, first_day)) as first_year,
            year(least(exit_date, last_day)) as last_year,
            died and exit_date <= last_day as dies,
            count(*) as lives,
            sum(ln(__amount)) as sizes,
            sum(pow(ln(__amount), 2)) as squares,
            sum(last_day - least(exit_date, last_day)) / 365.25 as years_stale
        from (select *, {{ "amount" if weights()[1:] else "null" }}::double as __amount from {{ ref("stg_policies") }})
        cross join {{ setting("first_day, last_day") }}
        where __amount > 0 and entry_date <= last_day and coalesce(exit_date >= first_day, true)
        group by all
    ),

    years as (
        select *, dies and year = last_year as is_death
        from (select *, unnest(generate_series(first_year, last_year)) as year from records)
    ),

    strata as (
        select
            sex,
            divide(year - 3 * generation, 5) as age_band,
            sum(lives) as everyone,
            sum(lives) filter (is_death) as deaths,
            deaths * (1 - deaths / everyone) as weight,
            sum(sizes) filter (is_death) - deaths * sum(sizes) / everyone as size_gap,
            sum(years_stale) filter (is_death) - deaths * sum(years_stale) / everyone as years_gap,
            greatest(sum(squares) - pow(sum(sizes), 2) / everyone, 0) / (everyone - 1) as variance
        from years
        group by sex, generation, first_year, year
        having deaths between 1 and everyone - 1
    ),

    -- The least squares slope, with a constant for each sex and band of age.
    centred as (
        select *, years_gap / weight - sum(years_gap) over band / sum(weight) over band as newer_by
        from strata
        window band as (partition by sex, age_band)
    ),

    fitted as (
        select
            sum(deaths) as deaths,
            sum(weight * pow(newer_by, 2)) as information,
            - sum(size_gap * newer_by) / information as rise,
            sqrt(sum(variance * weight * pow(newer_by, 2))) / information as error
        from centred
    )

select
    'stale_amounts' as finding,
    format(
        'by {:.1f}% to {:.1f}% a year; if pensions do rise, set their rate, as in revaluation: {:.3f}',
        100 * (exp(rise - 2 * error) - 1),
        100 * (exp(rise + 2 * error) - 1),
        exp(rise) - 1
    ) as detail,
    deaths as count
from fitted
where information > 1 and rise > greatest({{ least_z }} * error, {{ least_rise }})
