-- One row per key, age and year: what the candidates are positioned on. With several references
-- here, told apart by a column, each candidate is fitted on each.
{{ config(materialized="view") }}

from {{ ref("reference_rates") }}
