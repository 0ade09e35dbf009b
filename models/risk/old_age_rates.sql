-- One row per key, method and every fifth generation: q at ages 100, 110 and 120, as in Bokobza's
-- figures 6.1 and 6.2.
{{ config(meta={"publish": true}) }}

{# The payments are by every segment of the records, even one that the table does not have. #}
{% set of_records = qxdb_columns(ref("qxdb_scenario_payments")) | select("in", record_columns()) %}
{% set of_tables = qxdb_columns(ref("mortality_table")) + qxdb_columns(ref("open_tables")) %}
{% set others = ["years_ahead", "payments", "age", "year", "q"] + of_records | reject("in", of_tables) | list %}

select
    * exclude ({{ qxdb_listed(others | unique) }}),
    year - age as cohort,
    {% for age in (100, 110, 120) %} max(q) filter (age = {{ age }}) as q_{{ age }}, {% endfor %}
from {{ ref("qxdb_scenario_payments") }}
where age is not null
group by all
order by all
