-- One row per sex, segment, age and year that is both a square and a parallelogram: the ratios of
-- q that Guibert & Planchet plot in section 4.a. A ratio is NULL where its divisor is 0.
{{ config(meta={"publish": true}) }}

{% set ratios = {
    "period_hoem_over_cohort_kaplan_meier": (("period", "hoem"), ("cohort", "kaplan_meier")),
    "cohort_hoem_over_cohort_kaplan_meier": (("cohort", "hoem"), ("cohort", "kaplan_meier")),
    "period_hoem_over_period_kaplan_meier": (("period", "hoem"), ("period", "kaplan_meier")),
    "period_hoem_over_cohort_hoem": (("period", "hoem"), ("cohort", "hoem")),
} %}

select
    {{ keys() }}, age, year,
    {%- for name, (top, bottom) in ratios.items() %}
    max(q) filter (where (basis, estimator) = {{ top }})
        / nullif(max(q) filter (where (basis, estimator) = {{ bottom }}), 0) as {{ name }},
    {%- endfor %}
    bool_or(half_observed) as half_observed,
    bool_or(few_deaths) as few_deaths
from {{ ref("crude_rates") }}
group by {{ keys() }}, age, year
having count(distinct basis) = 2
order by {{ keys() }}, year, age
