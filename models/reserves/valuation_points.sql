-- One row per sex, segment, basis, whole age and year: the lives in force, shared out among the
-- points of the table's grid that surround their exact age and date. Linear interpolation of the
-- grid's values is then a plain join.
-- Where benefits differ, each kind has its own rows, with the `cover_` columns of `value_benefits`.
-- depends_on: {{ ref("spell_totals") }} {{ ref("stg_policies") }} {{ ref("repeated_records") }}

{% if qxdb_by_benefit() %}
with
dates as (select {{ setting("valuation_date") }} as __day, {{ setting("valuation_date") }} as __other),

records as (select *, __day as __at from ({{ qxdb_records_in_force("dates") }}))

select *, row_number() over ()::integer as cover_point from (from ({{ qxdb_benefit_points("records") }}) order by all)
{% else %}
{{ qxdb_valuation_points("amount") }}
{% endif %}
