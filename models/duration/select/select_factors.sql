-- One row per key, age at issue and age in its select years: the force of mortality over the
-- ultimate one. Every line has its first row, even if that is 1.
{{ config(meta={"publish": true}) }}

{% for name in ("issue_age", "factor") if qxdb_wrote("stg_policies") and name in record_columns() %}
    {% do exceptions.raise_compiler_error(
        "study.yml sets selection, whose tables have a column " ~ name ~ "; rename the segment of that name, as segments: {NAME: COLUMN}."
    ) %}
{% endfor %}

{% if qxdb_parent("reference_factors") %}
from {{ ref("reference_factors") }}
{% else %}
with
issue_ages as (
    select unnest(generate_series(min(issue_age), max(issue_age)))::integer as issue_age from {{ ref("policy_years") }}
),

effects as (
    select sex, coalesce(duration, 0) as duration, coalesce(factor, 1) as factor
    from (select distinct sex from {{ ref("policy_years") }})
    left join (from {{ ref("selection") }} where duration < select_years) using (sex)
)

select sex, issue_age, issue_age + duration as age, factor from effects, issue_ages
{% endif %}
order by all
