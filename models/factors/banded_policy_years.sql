-- The rows of policy_years, split by band of amount where the records have amounts.
{% if weights()[1:] %}
{% set band = qxdb_free_name("band") %}

with
-- Amounts are counted to two figures, so that the quartiles are round and need no sort.
sizes as (
    select floor(amount / step) * step as size, count(*) as records
    from (
        select amount, 10 ** (floor(log10(amount)) - 1) as step
        from {{ ref("stg_policies") }}
        where amount > 0 and entry_date <= {{ setting("last_day") }}
            and coalesce(exit_date >= {{ setting("first_day") }}, true)
    )
    group by all
),

quartiles as (
    select distinct round(min(size), 4) as edge
    from (select size, sum(records) over (order by size) / sum(records) over () as share from sizes),
        (values (0.25), (0.5), (0.75)) as wanted (at_least)
    where share > at_least
    group by at_least
    having min(size) > (select min(size) from sizes)
),

limits as (
    select list_sort(list_distinct(coalesce(
        nullif({{ setting("amount_bands") }}::double[], []), (select list(edge) from quartiles), []
    ))) as edges
),

banded as (
    {{ qxdb_policy_days(by="len(list_filter((select edges from limits), lambda edge: edge <= amount))") }}
),

names as (
    select list_transform([0] || edges, lambda edge: regexp_replace(format('{:,.4f}', edge), '\.?0+$', '')) as __names
    from limits
)

select * exclude ({{ band }}, __names), __names[{{ band }} + 1] || coalesce(' to ' || __names[{{ band }} + 2], '+') as __band
from ({{ qxdb_policy_years("banded", by=true) }}), names
{% else %}

-- depends_on: {{ ref("policy_days") }} {{ ref("stg_policies") }} {{ ref("repeated_periods") }} {{ ref("repeated_records") }} {{ source("raw", "settings") }}
from {{ ref("policy_years") }}
{% endif %}
