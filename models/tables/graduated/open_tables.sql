-- One row per open_table, key, age and year: the tables that `scenarios` can close.
{{ config(materialized="view") }}

select 'fitted' as open_table, * from {{ ref("fitted_rates") }}
