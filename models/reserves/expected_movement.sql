-- One row per key and year end: how this valuation expects its reserve to have changed by then. A
-- later valuation's movement starts from it.
{{ config(meta={"publish": true}) }}

with benefits as ({{ qxdb_benefits() }}), {{ qxdb_tables() }}

from expected_changes('benefits', {{ qxdb_table_names() }}, interest := {{ setting("interest") }}, {{ qxdb_terms() }})
order by all
