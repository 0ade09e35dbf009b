-- One row per number of days since a death: the share of deaths that are notified by then.
{{ config(meta={"publish": true}) }}

with
    deaths as (
        select exit_date as died_on, {{ qxdb_term("notified_date", "null::date") }} as notified_on, count(*) as deaths
        from {{ ref("stg_policies") }}
        where died
        group by all
        having notified_on is not null
    ),

    notices as (
        select
            notified_on,
            notified_on - lag(notified_on) over (order by notified_on) as days_without,
            sum(sum(deaths)) over (order by notified_on desc) as from_then_on,
            sum(sum(deaths)) over () / (max(notified_on) over () - min(notified_on) over () + 1) as a_day
        from deaths
        group by notified_on
    ),

    -- The extract is as late as its last notification, but for a few that stand far from the rest.
    extracted as (
        select coalesce({{ setting("extracted_on") }}::date, max(notified_on)) as extracted_on
        from notices
        where
            notified_on < (
                select coalesce(min(notified_on), 'infinity')
                from notices
                where from_then_on <= 3 and days_without > greatest(31, 15 / a_day)
            )
    ),

    -- Delays change, so they are those of the last five years, or of the last 200 deaths if more.
    notifications as (
        select notified_on - died_on as delay_days, extracted_on - died_on as longest_days, deaths
        from deaths, extracted
        where notified_on <= extracted_on
        qualify longest_days <= 5 * 365 or sum(deaths) over (order by died_on desc) <= 200
        union all
        -- A stated delay needs no death.
        select 0, 0, 0
    )

select delay_days, known_share, unreported_years, extracted_on
from
    estimate_delays(
        'notifications',
        median := {{ setting("notification_delay") }} [1],
        nine_in_ten := {{ setting("notification_delay") }} [2]
    ),
    extracted
order by delay_days
