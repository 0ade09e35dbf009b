-- One row per key and valuation point, with the value of an amount of 1 there: NULL where the table
-- cannot follow those lives to its end.
with benefits as ({{ qxdb_benefits() }}), {{ qxdb_tables() }}

select * exclude (__is_valued)
from {{ ref("qxdb_covered_points") }}
natural left join
    value_benefits('benefits', {{ qxdb_table_names() }}, interest := {{ setting("interest") }}, {{ qxdb_terms() }})
