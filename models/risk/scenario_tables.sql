-- One row per key, method, scenario, age and year: the closed table of each row of `scenarios`.
-- It has a million rows for each segment, so they are worked out only for a model that reads them.
{{ config(materialized="view") }} with choices as ({{ qxdb_scenarios() }}) from ({{ qxdb_scenario_tables("choices") }})
