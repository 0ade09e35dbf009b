{% macro sum_triangles(basis, year) -%}
select
    {{ keys() }},
    '{{ basis }}' as basis,
    age,
    {{ year }} as year,
    sum(deaths)::bigint as deaths,
    sum(columns('^(deaths_|exposure|initial_exposure)(amount.*|_amount.*)?$'))
from {{ ref("lexis_triangles") }}
group by all
order by {{ keys() }}, year, age
{%- endmacro %}
