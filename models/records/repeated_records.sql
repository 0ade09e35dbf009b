-- One row per record whose id may have other records. Personal data: never published.
-- Most lives have one record, and need no merging. A hash that two ids share only adds rows here.

{% set short_hash = "(hash(id) >> 32)::uinteger" %}

with
{% if qxdb_from_snapshots() %}
-- The records of a life with one policy follow each other, and need no merging either.
found as (from {{ ref("stg_policies") }} where __shares_id),
{% else %}
hashes as (select {{ short_hash }} as hash from {{ ref("stg_policies") }}),

repeated as (select hash from hashes qualify hash = lag(hash) over (order by hash)),

found as (from {{ ref("stg_policies") }} where {{ short_hash }} in (from repeated)),
{% endif %}

{% if "__birth_assumed" in record_columns() %}
-- Each age at issue gives a date of birth to within half a year. If one date suits all of an id's
-- records, they are one life's: its date is the one known, or else the middle of those assumed.
records as (
    select
        * exclude (__earliest, __latest, __known, __is_one) replace (
            if(
                __birth_assumed and __is_one,
                coalesce(__known, least(__earliest + ((__latest - __earliest) // 2)::integer, min(entry_date) over life)),
                birth_date
            ) as birth_date
        ),
        birth_date as __birth_as_read
    from (
        select
            *,
            min(birth_date) over life as __earliest,
            max(birth_date) over life as __latest,
            min(birth_date) filter (__birth_assumed is not true) over life as __known,
            __latest - __earliest <= 366 and coalesce(__known <= min(entry_date) over life, true)
                and __known is not distinct from max(birth_date) filter (__birth_assumed is not true) over life as __is_one
        from found
        window life as (partition by id, sex)
    )
    window life as (partition by id, sex)
)
{% else %}
records as (from found)
{% endif %}

select
    *,
    {% if "file_number" in record_columns() %}
        file_number < max(file_number) over (
            partition by id, sex, birth_date, entry_date {{- ", __policy_id" if "__policy_id" in record_columns() }}
        )
    {% else %}
        false
    {% endif %} as __in_later_file
from records
