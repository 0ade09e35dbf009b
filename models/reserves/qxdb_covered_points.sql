-- One row per key of the table and valuation point, and whether the tables have every rate that its
-- benefit needs.
with
    {{ qxdb_tables() }},

    table_keys as (select distinct {{ key_columns() }} from member_rates),

    points as (
        from (from {{ ref("valuation_points") }} where basis in (select basis from table_keys))
        natural left join table_keys
    ),

    benefits as (select * exclude (lives) from points)

select * exclude (annuity), annuity is not null as __is_valued
from points
natural left join value_benefits('benefits', {{ qxdb_table_names() }}, {{ qxdb_terms() }})
