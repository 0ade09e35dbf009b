-- The spells, for any sum over them: every record, less the repeated ones, plus what those merge
-- into. No id is looked up, which makes it far quicker than `spells`. Personal data: never published.
{{ config(materialized="view") }}

{% set columns = packed_keys() ~ ", birth_date, first_day, last_day, died" ~ (", amount" if weights()[1:] else "") %}
{% set as_read = "__birth_as_read" if "__birth_assumed" in record_columns() else "birth_date" %}

select {{ columns }}, 1 as sign from ({{ within_study(ref("stg_policies")) }})
union all
select {{ columns }}, -1 from ({{ within_study(ref("repeated_records"), birth_date=as_read) }})
union all
select {{ columns }}, 1 from {{ ref("merged_records") }}
