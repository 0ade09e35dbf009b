-- One row per usable record of the policy files. Personal data: never published.
{{ config(materialized="view") }}

select * {{ "replace (amount::decimal(18, 4) as amount)" if "amount" in record_columns() }}
from {{ source("raw", "policies") }}
