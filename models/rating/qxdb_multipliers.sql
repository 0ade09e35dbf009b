-- The rows of qxdb_factor_cells, each with its multiplier.
{{ config(materialized="view") }}

with
    scores as (select rating_value, score from {{ ref("qxdb_scores") }} where age = 0),

    fadings as (
        select age + step as age, fading + step / 5 * (coalesce(next_fading, fading) - fading) as fading
        from
            (
                select *, lead(fading) over (order by age) as next_fading
                from (select distinct age, fading from {{ ref("qxdb_scores") }})
            ),
            range(5) as steps(step)
    )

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
