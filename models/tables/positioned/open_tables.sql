-- One row per open_table, key, age and year: the tables that `scenarios` can close.

with
-- Another reference: the same one as it stands when the study ends, with no improvement.
static as (
    select {{ key_columns() }}, age, arg_max(q, year) as q
    from {{ ref("reference_rates") }}
    where year <= year({{ setting("last_day") }})
    group by all
)

select 'fitted' as open_table, * from ({{ rates_with_basis(ref("fitted_rates")) }})
union all by name
select 'reference' as open_table, * from ({{ with_keys_of(ref("reference_rates"), ref("fitted_rates")) }})
union all by name
select 'static' as open_table, *
from position_brass('{{ ref("experience") }}', 'static', weights := {{ setting("weights") }}, on_error := 'skip')
