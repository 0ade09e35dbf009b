-- One row: how many of the unexplained exits in the study's periods look like deaths, or 0.
--
-- Deaths rise by about a tenth with each year of age, and most other exits do not. So the ages of the
-- unexplained exits are fitted as a mixture: a share spread as deaths would be, and the rest as the
-- lives are. The share counts if chance would give as good a fit about once in a thousand books, and
-- if it is more than a trifle beside the deaths that are known.
{% set ageing, least_log_likelihood, trifle = 0.1, 4.8, 0.01 %}

with
    periods as (select day, lead(day) over (order by day) as next_day from {{ source("raw", "snapshots") }}),

    ages as (
        select
            day,
            age,
            exp({{ ageing }} * (least(age, 100) - 70)) as force,
            sum(if(movement = 'opening', lives, 0)) as at_risk,
            sum(if(movement = 'unexplained_exits', lives, 0)) as unexplained,
            sum(if(movement = 'deaths', lives, 0)) as deaths
        from {{ source("raw", "snapshot_movements") }}
        join periods using (day)
        -- Where no deaths are recorded, they are known to be missing.
        anti join {{ source("raw", "snapshot_gaps") }} on first_day <= next_day and last_day > day
        where next_day >= {{ setting("first_day") }} and day < {{ setting("last_day") }}
        group by day, age
    ),

    means as (select day, sum(at_risk * force order by age) / sum(at_risk) as mean_force from ages group by day),

    fits as (
        select
            percent,
            sum(unexplained * ln(1 + percent / 100 * (force / mean_force - 1)) order by day, age) as log_likelihood,
            round(percent / 100 * sum(unexplained)) as likely_deaths
        from ages
        join means using (day)
        cross join range(1, 101) as shares(percent)
        where unexplained > 0 and at_risk > 0
        group by percent
        order by log_likelihood desc, percent
        limit 1
    )

select coalesce(max(likely_deaths), 0)::bigint as likely_deaths
from fits
where log_likelihood > {{ least_log_likelihood }} and likely_deaths > {{ trifle }} * (select sum(deaths) from ages)
