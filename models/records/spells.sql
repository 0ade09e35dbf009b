-- One row per life and period observed in the study, with one segment and one amount. No day of a
-- life is in two rows. Personal data: never published.
{{ config(materialized="view") }}

from ({{ within_study(ref("stg_policies")) }})
{{ without_repeated_ids(ref("repeated_records")) }}

union all

from {{ ref("merged_records") }}
