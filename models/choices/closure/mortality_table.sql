-- One row per key, age and year: the final table, closed with q = 1.
{{ config(meta={"publish": true}) }}

from ({{ qxdb_closed(qxdb_open_rates()) }})
order by all
