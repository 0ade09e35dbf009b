-- One row per key and time: the payments that are expected then, before any interest.
with benefits as ({{ qxdb_benefits() }}), {{ qxdb_tables() }}

select * exclude (discount, amount)
from benefit_payments('benefits', {{ qxdb_table_names() }}, {{ qxdb_terms() }})
