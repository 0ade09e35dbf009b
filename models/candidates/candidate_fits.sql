-- One row per key and method: how the candidate was fitted, or why it could not be, and whether
-- it is the table that the study has chosen.

with
cells as ({{ qxdb_with_recipes() }}),

fits as (
    select
        * exclude (parameter, index, value, std_error),
        any_value(value) filter (parameter = 'edf') as edf,
        any_value(value) filter (parameter = 'aic') as aic,
        any_value(parameter[10:]) filter (starts_with(parameter, 'skipped: ')) as failure,
        string_agg(parameter[10:], '. ' order by parameter) filter (starts_with(parameter, 'warning: ')) as warnings
    from fit_each_parameters('cells', '{{ qxdb_candidate_reference() }}', weights := {{ setting("weights") }}, on_error := 'skip')
    group by all
),

{% if qxdb_wrote("fitted_rates") and qxdb_wrote("mortality_table") %}
matches as (select * rename (chosen as __equal) from {{ ref("candidate_recipes") }})
{% else %}
-- The rates are compared, so this holds however mortality_table is written.
matches as (
    select * exclude (age, year, mu, q, __q), bool_and(abs(q - __q) <= 1e-9 * q) as __equal
    from {{ ref("candidate_tables") }}
    natural join (select * rename (q as __q) from ({{ rates_with_basis(ref("mortality_table")) }}))
    group by all
)
{% endif %}

select * exclude (__equal), coalesce(__equal, false) as chosen
from fits natural left join (select * exclude (__equal), bool_and(__equal) as __equal from matches group by all)
