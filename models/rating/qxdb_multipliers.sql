-- The rows of qxdb_factor_cells, each with its multiplier.
{{ config(materialized="view") }}

with
    scores as (select rating_value, score from {{ ref("qxdb_scores") }} where age = 0),

    fadings as ({{ qxdb_fadings() }})

select
    cells.*,
    exp(
        coalesce(fading, 0)
        * (0 {% for key in qxdb_factors() %} + coalesce(scores_{{ loop.index }}.score, 0) {% endfor %})
    ) as __multiplier
from {{ ref("qxdb_factor_cells") }} as cells
left join fadings using (age)
{% for key in qxdb_factors() %}
    left join scores as scores_{{ loop.index }} on scores_{{ loop.index }}.rating_value = rating_value_{{ loop.index }}
{% endfor %}
