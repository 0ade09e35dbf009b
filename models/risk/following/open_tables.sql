-- One row per open_table, key, age and year: the tables that `scenarios` can close. Each but the
-- reference itself is made by the study's own fit.

{% set refits = qxdb_wrote("fitted_rates") and qxdb_parent("reference_rates") %}
{% set rated = qxdb_plan("projection") | selectattr("function", "eq", "project_improvement") | list %}
{% set history = qxdb_parent("reference_history") %}

{% if refits %}
with others as (
    -- The reference as it stands when the study ends, with no improvement.
    select 'static' as open_table, {{ key_columns() }}, age, arg_max(q, year) as q
    from {{ ref("reference_rates") }}
    where year <= greatest(year({{ setting("last_day") }}), (select min(year) from {{ ref("reference_rates") }}))
    group by all

    {% set changes = {"long_term_up": {"long_term_rate": "__own + 0.005"}, "long_term_down": {"long_term_rate": "__own + -0.005"}} %}
    {% for name, factor in (("half_life_halved", 0.5), ("half_life_doubled", 2)) if qxdb_plan("has_excess") %}
    {% do changes.update({name: {"excess_half_life": "__own * " ~ factor}}) %}
    {% endfor %}
    {% for name, change in changes.items() if rated and rated == qxdb_plan("projection") %}
    union all by name
    select '{{ name }}' as open_table, *
    from ({{ qxdb_projected(history, run_off_horizon(history), change) }})
    {% endfor %}
)
{% endif %}

select 'fitted' as open_table, * from ({{ rates_with_basis(ref("fitted_rates")) }})
{% if qxdb_parent("reference_rates") %}
union all by name
select 'reference' as open_table, * from ({{ with_keys_of(ref("reference_rates"), ref("fitted_rates")) }})
{% endif %}
{% if refits %}
union all by name
from ({{ rates_with_basis("(" ~ qxdb_refitted(qxdb_experience(), "others") ~ ")") }})
{% endif %}
