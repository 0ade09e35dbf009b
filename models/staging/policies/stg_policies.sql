-- One row per usable record of the policy files. Personal data: never published.
-- An amount is that of its snapshot, or of the record's exit, until `qxdb_revaluation` raises it.
{{ config(materialized="view") }}

{% set factors = qxdb_parent("qxdb_revaluation") %}

{% if "amount" not in record_columns() %} from {{ source("raw", "policies") }}
{% elif factors %}
    select * exclude (__priced_on, __factor) replace ((amount * coalesce(__factor, 1))::decimal(18, 4) as amount)
    from {{ source("raw", "policies") }}
    left join {{ factors }} on __priced_on = {{ "__amount_date" if qxdb_from_snapshots() else "exit_date" }}
{% else %} select * replace (amount::decimal(18, 4) as amount) from {{ source("raw", "policies") }}
{% endif %}
