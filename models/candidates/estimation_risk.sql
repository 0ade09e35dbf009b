-- One row per key, method, quantity, age and year: how far it would move with other deaths. The
-- draws themselves are never published.
{{ config(meta={"publish": true}) }}

{% set drawn, reserves = ref("qxdb_drawn_payments"), qxdb_parent("reserves") %}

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
{% if reserves %}
    union all by name
    from summarise_reserves('reserves_by_draw', level := {{ setting("confidence_level") }}, on_error := 'skip')
    where
        if(
            quantity = 'level',
            not {{ qxdb_annuities_only() }},
            -- A reserve of 0 for lives that could not be valued would be no estimate.
            estimate != 0 or not exists (from {{ reserves }} where reserve_of_valued is null)
        )
{% endif %}
order by all
