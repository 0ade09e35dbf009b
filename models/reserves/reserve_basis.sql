-- One row per key, group of lives, age, year and leg of benefit: the sums from which the reserve's
-- movement is found. The groups are those in force, and what changed since each earlier valuation.
{{ config(meta={"publish": true}) }}
-- depends_on: {{ ref("stg_policies") }} {{ ref("repeated_records") }} {{ ref("select_factors") if qxdb_has("selection") }}

{% set is_loaded = "earlier_valuations" in qxdb_columns(source("raw", "settings")) %}
{% set has_earlier = not is_loaded or run_query("select len(%s) > 0" % setting("earlier_valuations"))[0][0] %}

-- The records are read again only if there are earlier_valuations.
with
{% if has_earlier %}
dates as (
    select unnest([[__since, __until], [__until, __since]]) as __days, __days[1] as __day, __days[2] as __other
    from (select unnest({{ setting("earlier_valuations") }}::date[]) as __since, {{ setting("valuation_date") }} as __until)
),

records as ({{ qxdb_records_in_force("(select __day, __other from dates)") }}),

-- All but the opening lives are valued as they would stand now.
grouped as (
    select
        *,
        least(__day, __other) as reserve_since,
        if(reserve_group = 'opening', __day, greatest(__day, __other)) as __at
    from (
        select *, unnest(case
            when __day > __other then case when not __stays then ['new'] when __changes then ['changed_to'] end
            when not __stays then ['opening', if(__dies, 'died', 'left')]
            when __changes then ['opening', 'changed_from']
            else ['opening']
        end) as reserve_group
        from records
    )
),
{% endif %}

points as (
    select * exclude (annuity) replace (if(annuity is null, 0, amount) as amount), null::date as reserve_since, 'in_force' as reserve_group
    from {{ ref("valued_points") }}
    {% if has_earlier %}
    union all by name
    from ({{ qxdb_benefit_points("grouped", ["reserve_since", "reserve_group"]) }})
    where basis in (select basis from {{ ref("valued_points") }})
    {% endif %}
),

benefits as (select * exclude (lives) from points)

from split_benefits('benefits')
union all by name
select * exclude ({{ qxdb_point_columns() | replace(", annuity", "") }}), round(sum(lives))::bigint as lives
from points
group by all
order by all
