{% macro sum_triangles(basis, year) -%}
select
    sex,
    '{{ basis }}' as basis,
    age,
    {{ year }} as year,
    sum(deaths)::bigint as deaths,
    sum(exposure) as exposure,
    sum(initial_exposure) as initial_exposure
from {{ ref("lexis_triangles") }}
group by all
order by sex, year, age
{%- endmacro %}
