-- The rows of `spells`, each with its issue and its factors. Personal data: never published.
{{ config(materialized="view") }}

{% set more = ([qxdb_issue_date() ~ " as __issued", qxdb_issue_age() ~ " as __age"] + qxdb_factor_columns()) | join(", ") %}

with
    -- A life with several records takes the factors of the latest to enter.
    merged as (
        select
            merged.*,
            max(records.__issued) as __issued,
            max((records.__issued, records.__age))[2] as __age,
            max({{ qxdb_factors_on("records.__entered") }}) as __factors
        from {{ ref("merged_records") }} as merged
        join
            (
                select id, sex, birth_date, entry_date, exit_date, {{ qxdb_entered() }} as __entered, {{ more }}
                from {{ ref("repeated_records") }}
                where {{ not_replaced() }}
            ) as records using (id, sex, birth_date)
        where records.entry_date <= merged.first_day and coalesce(records.exit_date >= merged.first_day, true)
        group by all
    )

from ({{ within_study(ref("stg_policies"), more) }}) {{ without_repeated_ids(ref("repeated_records")) }}
union all by name
select * exclude (__factors), {% for name in qxdb_factor_columns() %} __factors.{{ name }} as {{ name }}, {% endfor %}
from merged
