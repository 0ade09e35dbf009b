-- One row per sex, segment, basis, estimator, age and year, by lives.
{{ config(meta={"publish": true}) }}

{% set keys, level = keys(), setting("confidence_level") %}

with
cells as (from {{ ref("lexis_squares") }} union all from {{ ref("lexis_parallelograms") }}),

hoem as (from crude_hoem('cells', level := {{ level }})),

from_counts as (
    select *, 'hoem' as estimator from hoem
    {% for conversion in ("midpoint", "identity") %}
    union all by name
    select *, 'hoem_{{ conversion }}' as estimator from crude_hoem('cells', level := {{ level }}, conversion := '{{ conversion }}')
    {% endfor %}
    union all by name
    select *, 'binomial' as estimator from crude_binomial('cells', level := {{ level }})
),

-- Each estimate of survival, and the variance of its logarithm: Greenwood's for Kaplan-Meier.
estimates as (
    select {{ keys }}, basis, age, year, 'kaplan_meier' as estimator, 1 - survival as q, greenwood as q_log_variance
    from {{ ref("product_limits") }}
    union all
    select {{ keys }}, basis, age, year, 'harrington_fleming', 1 - exp(-nelson_aalen), nelson_aalen_variance
    from {{ ref("product_limits") }}
    union all
    select {{ keys }}, 'period', age, year, 'guibert_planchet', q, q_variance / (1 - q)
    from {{ ref("period_weights") }}
),

-- The interval is normal on log(-log(1 - q)). At a q of 0 or 1 that has no width, and the open
-- side takes the exact limit of the cell's Poisson count.
from_records as (
    select
        {{ keys }}, basis, age, year, estimator,
        coalesce(estimates.q, 0) as q,
        if(estimates.q = 1, null, coalesce((1 - estimates.q) * sqrt(q_log_variance), 0)) as q_std_error,
        if(estimates.q < 1, exp(q_z * sqrt(q_log_variance) / -ln(nullif(1 - estimates.q, 0))), null) as q_spread,
        coalesce(1 - pow(1 - estimates.q, 1 / q_spread), hoem.q_lower) as q_lower,
        coalesce(1 - pow(1 - estimates.q, q_spread), greatest(hoem.q_upper, estimates.q)) as q_upper
    from hoem
    cross join (values ('kaplan_meier'), ('harrington_fleming'), ('guibert_planchet')) as estimators (estimator)
    cross join (select normal_quantile as q_z from {{ source("raw", "settings") }})
    left join estimates using ({{ keys }}, basis, age, year, estimator)
    where basis = 'period' or estimator <> 'guibert_planchet'
)

select
    {{ keys }}, basis, estimator, age, year, cells.deaths, cells.exposure, cells.initial_exposure,
    coalesce(mu, 0 - ln(nullif(1 - q, 0)), 'infinity') as mu, q, q_lower, q_upper, q_std_error,
    {{ "false and" if qxdb_has("by_age_alone") }} (
        make_date(year, 1, 1) < {{ setting("first_day") }}
        or if(basis = 'period', make_date(year, 12, 31), make_date(year + 1, 12, 30)) > {{ setting("last_day") }}
    ) as half_observed,
    cells.deaths < {{ setting("min_deaths") }} as few_deaths
from (from from_counts union all by name from from_records) join cells using ({{ keys }}, basis, age, year)
order by {{ keys }}, basis, estimator, year, age
