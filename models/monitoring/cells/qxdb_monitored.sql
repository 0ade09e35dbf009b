-- One row per key and year monitored: the deaths, and those that the signed table expects, by lives
-- and by each power of the amount. A cell of several ages or years is not covered.
{% set cells = ref("experience_cells") %}
{% set keys = qxdb_columns(cells, only_keys=true) | reject("eq", "basis") | list %}

with
    rates as ({{ qxdb_signed_rates(keys) }}),

    cells as (
        from {{ cells }}
        union all by name
        select
            null::double as width,
            null::integer as last_year,
            null::double as deaths_amount,
            null::double as exposure_amount,
            null::double as exposure_amount_squared
        where false
    ),

    expected as (
        select
            cells.*, if(coalesce(width, 1) = 1 and coalesce(last_year, cells.year) = cells.year, __mu, null) as __force
        from cells
        left join
            rates
            on {% for key in qxdb_signed_keys() %}
                cells.{{ qxdb_listed([key]) }} is not distinct from rates.{{ qxdb_listed([key]) }} and
            {% endfor %}
            cells.age = rates.age
            and (rates.year is null or rates.year = least(cells.year, (select max(year) from rates)))
        where cells.year in (select period_number from {{ ref("qxdb_monitored_periods") }})
    )

select
    {{ qxdb_listed(keys) ~ "," if keys }}
    year as __period,
    {% for name, value in (
        ("not_covered", "if(__force is null, deaths, 0)"),
        ("deaths", "if(__force is null, 0, deaths)"),
        ("amounts", "if(__force is null, 0, deaths_amount)"),
        ("expected_0", "__force * exposure"),
        ("expected_1", "__force * exposure_amount"),
        ("expected_2", "__force * exposure_amount_squared"),
        ("expected_3", "__force * exposure * pow(exposure_amount_squared / nullif(exposure_amount, 0), 3)"),
    ) %}
        coalesce(sum({{ value }} order by {{ value }}), 0) as __{{ name }},
    {% endfor %}
from expected
group by all
