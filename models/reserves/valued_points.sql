-- One row per key and valuation point, with the value of 1 a year there: NULL where the table
-- cannot follow those lives to its end.

with
rates as ({{ rates_with_basis(ref("mortality_table")) }}),

{% if qxdb_by_benefit() %}
points as (
    from (from {{ ref("valuation_points") }} where basis in (select basis from rates))
    natural left join (select distinct {{ key_columns() }} from rates)
),

benefits as (select * exclude (lives) from points),

{{ qxdb_other_tables("rates") }}

from points natural left join value_benefits('benefits', 'rates', {{ qxdb_benefit_terms() }}, on_error := 'skip')
{% else %}
annuities as (
    select * exclude (width, last_year, cohort, mu, q) from annuity('rates', {{ annuity_terms() }})
),

-- Past the table's last year, an extended table has the values of that year.
at_points as (
    select * exclude (year, __wanted, annuity), __wanted as year, arg_max_null(annuity, coalesce(year, 0)) as annuity
    from annuities
    join (select distinct age, year as __wanted from {{ ref("valuation_points") }}) using (age)
    where year is null or year = __wanted or (year < __wanted and {{ setting("extend_last_year") }})
    group by all
)

from (from {{ ref("valuation_points") }} where basis in (select basis from rates))
natural left join (select distinct {{ key_columns() }} from rates)
natural left join at_points
{% endif %}
