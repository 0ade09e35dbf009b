-- One row per key, age and year: the base table, projected by the improvement scale from base_year
-- until every life has run off, and rolled back by it if the study starts sooner.
{{ config(meta={"publish": true}) }}

with
rates as ({{ single_cells(ref("reference_table")) }}),

base as (
    select {{ reference_keys() }}, age, mu
    from rates
    where coalesce(year = {{ setting("base_year") }}, true)
)

select * exclude (width, last_year, cohort)
from project_scale(
    'base',
    '{{ ref("improvement_scale") }}',
    base_year := {{ setting("base_year") }},
    first_year := least(year({{ setting("first_day") }}), {{ setting("base_year") }}),
    horizon := greatest({{ last_year_valued() }} - {{ setting("base_year") }}, 0) + 132
)
