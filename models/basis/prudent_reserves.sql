-- One row per key and kind of benefit: the reserve on the prudent table, and what that costs.
{{ config(meta={"publish": true}) }}

with benefits as ({{ qxdb_benefits() }}), {{ qxdb_tables() }}, bound as ({{ qxdb_bound() }})

select
    * exclude (reserve_floor),
    prudent_reserve - reserve as margin_cost,
    margin_cost / nullif(reserve, 0) as margin_cost_share,
    reserve_floor
from {{ qxdb_prudent_values(qxdb_margin()) }}
order by all
