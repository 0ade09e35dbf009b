-- One row per record whose id may have other records. Personal data: never published.
-- Most lives have one record, and need no merging. A hash that two ids share only adds rows here.
{{ config(materialized="kept") }}

{% set short_hash = "(hash(id) >> 32)::uinteger" %}

with
hashes as (select {{ short_hash }} as hash from {{ ref("stg_policies") }}),

repeated as (select hash from hashes qualify hash = lag(hash) over (order by hash))

select
    *,
    {% if "file_number" in record_columns() %}
        file_number < max(file_number) over (partition by id, sex, birth_date, entry_date)
    {% else %}
        false
    {% endif %} as __in_later_file
from {{ ref("stg_policies") }}
where {{ short_hash }} in (from repeated)
