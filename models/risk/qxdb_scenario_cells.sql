-- The rows of scenario_tables that the lives in force can reach, and those of old_age_rates.
{{ config(materialized="ephemeral") }} select * from {{ ref("scenario_tables") }} where {{ qxdb_is_reached() }}
