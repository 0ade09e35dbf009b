-- One row per usable record of the policy files. Personal data: never published.
{{ config(materialized="view") }}

select id, sex, birth_date, entry_date, exit_date, died
from {{ source("raw", "policies") }}
