-- One row per sex, segment and date of birth: the lives that are on cover on the valuation date and
-- outlive it. Personal data: never published.
{# Where benefits differ, none of qxdb's models reads it. #}
{{ config(materialized="view" if qxdb_has("benefits") or qxdb_has("selection") else "table") }}

{% set amounts = weights()[1:] %}
{% set units = "round(amount::double * 1e4)::hugeint" %}
{% set day = setting("valuation_date") %}
{% set on_cover = "entry_date <= " ~ day ~ " and coalesce(exit_date >= " ~ day ~ ", true)" %}

with
repeated as (
    select id, {{ packed_keys() }}, birth_date, entry_date, exit_date, died {{- ", amount" if amounts }}
    from {{ ref("repeated_records") }}
    where {{ not_replaced() }}
),

lives as (
    select {{ packed_keys() }}, birth_date, {{ "amount" if amounts else "1 as amount" }}
    from {{ ref("stg_policies") }}
    {{ without_repeated_ids(ref("repeated_records")) }}
    where {{ on_cover }} and not (died and exit_date = {{ day }})

    union all

    -- As for exposure, a life's amounts add up, in the segment of its latest entry.
    select
        sex,
        {% if segments() %}{{ latest_segment() }},{% endif %}
        birth_date,
        {{ "sum(amount)" if amounts else "1" }}
    from repeated
    anti join (from repeated where died and exit_date <= {{ day }}) using (id, sex, birth_date)
    where {{ on_cover }}
    group by id, sex, birth_date
)

select {{ unpacked_keys() }}, birth_date, count(*) as lives, sum(amount) as amount,
    -- In whole units, so that the sum is exact in any order.
    sum({{ units }} * {{ units }}) / 1e8 as __squares
from lives
group by {{ packed() }}, birth_date
