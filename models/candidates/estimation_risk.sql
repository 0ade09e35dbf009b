-- One row per key, method, quantity, age and year: how far it would move with other deaths. The
-- draws themselves are never published.
{{ config(meta={"publish": true}) }}

{% set drawn, points = ref("qxdb_drawn_payments"), qxdb_parent("qxdb_covered_points") %}

with
    payments_by_draw as (
        select * exclude (quantity, age, year, estimate, cv, lower, median, upper, relative_dispersion, refits)
        from {{ drawn }}
        where quantity = 'payments'
    ),

    reserves_by_draw as ({{ qxdb_discounted("payments_by_draw") }})

select * exclude (reserve_on_death, reserve_path, reserve_spread, payments)
from {{ drawn }}
where quantity != 'payments'
{% if points %}
    union all by name
    from summarise_reserves('reserves_by_draw', level := {{ setting("confidence_level") }}, on_error := 'skip')
    where
        if(
            quantity = 'level',
            not {{ qxdb_annuities_only() }},
            -- A reserve of 0 for lives that could not be valued would be no estimate.
            estimate != 0
            or not exists (
                select * exclude ({{ qxdb_benefit_columns() }}, lives, __is_valued)
                from {{ points }}
                group by all
                having bool_or(lives > 0 and not __is_valued) and not bool_or(amount > 0 and __is_valued)
            )
        )
{% endif %}
order by all
