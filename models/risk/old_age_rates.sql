-- One row per key, method and every fifth generation: q at ages 100, 110 and 120, as in Bokobza's
-- figures 6.1 and 6.2.
{{ config(meta={"publish": true}) }}

select
    * exclude (age, year, q),
    year - age as cohort,
    {% for age in (100, 110, 120) %}
        max(q) filter (age = {{ age }}) as q_{{ age }} {{- "," if not loop.last }}
    {% endfor %}
from {{ ref("qxdb_scenario_cells") }}
where age in (100, 110, 120) and coalesce((year - age) % 5 = 0, true)
group by all
order by all
